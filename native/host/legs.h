/* The pelvis and both legs as Denavit-Hartenberg chains, with the ISB's axes and order of rotations. */
#ifndef KL_LEGS_H
#define KL_LEGS_H

#include <stddef.h>

/* A pose: the pelvis' position, its 3 angles, then 9 for the left leg and 9 for the right. Each joint turns
 * about Z (right), X (forward) and Y (up) in that order, by the right-hand rule. */
#define KL_POSE_SIZE 24
/* The middle of the hips, then hip, knee, ankle, heel and toe of the left leg and of the right. */
#define KL_LEGS_POINTS 11

typedef struct {
    double hip_width_m, thigh_m, shank_m, ankle_height_m, heel_behind_m, toe_ahead_m;
} kl_legs;

/* Where a pose puts everything, in world axes. */
typedef struct {
    double point_m[KL_LEGS_POINTS][3];
    double axis[KL_POSE_SIZE][3]; /* along or about which each variable moves */
    double segment[3][3][3];      /* the forward, left and up axes of pelvis, left foot and right foot */
} kl_figure;

/* The pelvis' angles are relative to a level frame that faces `heading_rad`. */
void kl_legs_place(const kl_legs *legs, double heading_rad, const double *pose, kl_figure *figure);

/* The derivative of a point's position by each variable. */
void kl_legs_point_jacobian(const kl_figure *figure, int point, double jacobian[KL_POSE_SIZE][3]);

/* The angular velocity that each variable gives a segment. */
void kl_legs_segment_jacobian(const kl_figure *figure, int segment, double jacobian[KL_POSE_SIZE][3]);

/* Fills `points_m`, count by KL_LEGS_POINTS by 3. */
void kl_legs_points(const kl_legs *legs, const double *headings_rad, const double *poses, size_t count,
                    double *points_m);

#endif
