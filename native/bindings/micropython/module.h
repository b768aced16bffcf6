/* Makes the module from EXPORTS(X), whose rows are X(name, its qstr, count of arguments, result). */
#ifdef MICROPY_ENABLE_DYNRUNTIME
#include "py/dynruntime.h"
#else
#include "py/runtime.h"
#endif

static void *buffer(mp_obj_t object, mp_uint_t access) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(object, &info, access);
    return info.buf;
}

#define WRAP(name, text, count, result)                                                                      \
    static mp_obj_t call_##name(size_t given, const mp_obj_t *args) {                                        \
        (void)given, (void)args;                                                                             \
        return result;                                                                                       \
    }                                                                                                        \
    static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(object_##name, count, count, call_##name);
EXPORTS(WRAP)

#ifdef MICROPY_ENABLE_DYNRUNTIME

/* A native .mpy has no C library, and the compiler calls these to clear and copy structs. */
void *memset(void *to, int value, size_t size) {
    return mp_fun_table.memset_(to, value, size);
}

void *memmove(void *to, const void *from, size_t size) {
    return mp_fun_table.memmove_(to, from, size);
}

void *memcpy(void *to, const void *from, size_t size) {
    return mp_fun_table.memmove_(to, from, size);
}

#define STORE(name, text, count, result) mp_store_global(text, MP_OBJ_FROM_PTR(&object_##name));
mp_obj_t mpy_init(mp_obj_fun_bc_t *self, size_t n_args, size_t n_kw,
                  mp_obj_t *args){MP_DYNRUNTIME_INIT_ENTRY EXPORTS(STORE) MP_DYNRUNTIME_INIT_EXIT}

#else

#define ENTRY(name, text, count, result) {MP_ROM_QSTR(text), MP_ROM_PTR(&object_##name)},
static const mp_rom_map_elem_t entries[] = {
    {MP_ROM_QSTR(MP_QSTR___name__), MP_ROM_QSTR(MP_QSTR_kinelet_core)}, EXPORTS(ENTRY)};
static MP_DEFINE_CONST_DICT(globals, entries);
const mp_obj_module_t kinelet_core = {.base = {&mp_type_module}, .globals = (mp_obj_dict_t *)&globals};
MP_REGISTER_MODULE(MP_QSTR_kinelet_core, kinelet_core);

#endif
