#include "legs.h"

#include <math.h>
#include <string.h>

enum { PELVIS_ANGLES = 3, LEG_ANGLES = 6, ANGLES_A_LEG = 9, POINTS_A_LEG = 5 };
enum { HIP, KNEE, ANKLE, HEEL, TOE };

/* A link's frame. After each joint's three links, x is forward, y up and z right again. */
typedef struct {
    double x[3], y[3], z[3], origin_m[3];
} link_frame;

/* The Denavit-Hartenberg transform with theta = angle + 90 degrees, alpha = 90 degrees and a = 0. */
static void follow_link(link_frame *frame, double angle_rad, double d_m) {
    const double cos_theta = -sin(angle_rad), sin_theta = cos(angle_rad);
    for (int i = 0; i < 3; i++) {
        const double x = frame->x[i], y = frame->y[i], z = frame->z[i];
        frame->origin_m[i] += d_m * z;
        frame->x[i] = cos_theta * x + sin_theta * y;
        frame->y[i] = z;
        frame->z[i] = sin_theta * x - cos_theta * y;
    }
}

/* A joint's three links, and the segment that hangs from it. */
static void follow_joint(link_frame *frame, const double *pose, int first, double length_m,
                         kl_figure *figure) {
    for (int link = 0; link < 3; link++) {
        memcpy(figure->axis[first + link], frame->z, sizeof frame->z);
        follow_link(frame, pose[first + link], link == 2 ? -length_m : 0.0);
    }
}

static void keep_axes(const link_frame *frame, double axes[3][3]) {
    for (int i = 0; i < 3; i++) {
        axes[0][i] = frame->x[i];
        axes[1][i] = -frame->z[i];
        axes[2][i] = frame->y[i];
    }
}

static void place_leg(const kl_legs *legs, link_frame frame, const double *pose, int side,
                      kl_figure *figure) {
    double (*point_m)[3] = figure->point_m + 1 + side * POINTS_A_LEG;
    const double length_m[] = {legs->thigh_m, legs->shank_m, legs->ankle_height_m};
    for (int i = 0; i < 3; i++) frame.origin_m[i] += (side - 0.5) * legs->hip_width_m * frame.z[i];
    for (int joint = HIP; joint <= ANKLE; joint++) {
        memcpy(point_m[joint], frame.origin_m, sizeof frame.origin_m);
        follow_joint(&frame, pose, LEG_ANGLES + side * ANGLES_A_LEG + 3 * joint, length_m[joint], figure);
    }
    for (int i = 0; i < 3; i++) {
        point_m[HEEL][i] = frame.origin_m[i] - legs->heel_behind_m * frame.x[i];
        point_m[TOE][i] = frame.origin_m[i] + legs->toe_ahead_m * frame.x[i];
    }
    keep_axes(&frame, figure->segment[1 + side]);
}

void kl_legs_place(const kl_legs *legs, double heading_rad, const double *pose, kl_figure *figure) {
    const double c = cos(heading_rad), s = sin(heading_rad);
    link_frame pelvis = {{c, s, 0}, {0, 0, 1}, {s, -c, 0}, {pose[0], pose[1], pose[2]}};
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) figure->axis[i][j] = i == j;
    follow_joint(&pelvis, pose, PELVIS_ANGLES, 0.0, figure);
    memcpy(figure->point_m[0], pelvis.origin_m, sizeof pelvis.origin_m);
    keep_axes(&pelvis, figure->segment[0]);
    for (int side = 0; side < 2; side++) place_leg(legs, pelvis, pose, side, figure);
}

/* The columns of the three angles from `first`, whose axes meet in `centre`. */
static void swing(const kl_figure *figure, int first, int centre, int point, double jacobian[][3]) {
    double arm_m[3];
    for (int i = 0; i < 3; i++) arm_m[i] = figure->point_m[point][i] - figure->point_m[centre][i];
    for (int k = first; k < first + 3; k++)
        for (int i = 0; i < 3; i++) {
            const int a = (i + 1) % 3, b = (i + 2) % 3;
            jacobian[k][i] = figure->axis[k][a] * arm_m[b] - figure->axis[k][b] * arm_m[a];
        }
}

void kl_legs_point_jacobian(const kl_figure *figure, int point, double jacobian[KL_POSE_SIZE][3]) {
    memset(jacobian, 0, KL_POSE_SIZE * sizeof *jacobian);
    memcpy(jacobian, figure->axis, PELVIS_ANGLES * sizeof *jacobian);
    if (point == 0) return;
    const int side = (point - 1) / POINTS_A_LEG, hip = 1 + side * POINTS_A_LEG;
    swing(figure, PELVIS_ANGLES, 0, point, jacobian);
    for (int joint = HIP; joint <= ANKLE && hip + joint < point; joint++)
        swing(figure, LEG_ANGLES + side * ANGLES_A_LEG + 3 * joint, hip + joint, point, jacobian);
}

void kl_legs_segment_jacobian(const kl_figure *figure, int segment, double jacobian[KL_POSE_SIZE][3]) {
    memset(jacobian, 0, KL_POSE_SIZE * sizeof *jacobian);
    memcpy(jacobian + PELVIS_ANGLES, figure->axis + PELVIS_ANGLES, 3 * sizeof *jacobian);
    if (segment == 0) return;
    const int first = LEG_ANGLES + (segment - 1) * ANGLES_A_LEG;
    memcpy(jacobian + first, figure->axis + first, ANGLES_A_LEG * sizeof *jacobian);
}

void kl_legs_points(const kl_legs *legs, const double *headings_rad, const double *poses, size_t count,
                    double *points_m) {
    for (size_t row = 0; row < count; row++) {
        kl_figure figure;
        kl_legs_place(legs, headings_rad[row], poses + row * KL_POSE_SIZE, &figure);
        memcpy(points_m + row * KL_LEGS_POINTS * 3, figure.point_m, sizeof figure.point_m);
    }
}
