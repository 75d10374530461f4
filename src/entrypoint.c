#include <R_ext/Rdynload.h>
#include <Rinternals.h>

void R_init_atune_extendr(DllInfo *dll);
void register_extendr_panic_hook(void);
SEXP atune_token(SEXP arguments);
SEXP atune_resume(SEXP arguments);

/* extendr owns the table of .Call routines, so the guard's go in that of .External. */
static const R_ExternalMethodDef routines[] = {
    {"atune_token", (DL_FUNC)&atune_token, 0},
    {"atune_resume", (DL_FUNC)&atune_resume, 1},
    {NULL, NULL, 0},
};

void R_init_atune(DllInfo *dll) {
  /* A panic is reported as an R error, so Rust need not print it too. */
  register_extendr_panic_hook();
  R_init_atune_extendr(dll);
  R_registerRoutines(dll, NULL, NULL, NULL, routines);
  R_useDynamicSymbols(dll, FALSE);
}
