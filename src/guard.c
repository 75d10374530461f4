/* Calls into R for Rust. R leaves a failed call by a long jump, which must not cross Rust's
 * frames. So the jump is parked in a token, and R resumes it once Rust has returned. */

#include <R.h>
#include <Rinternals.h>
#include <setjmp.h>
#include <string.h>

/* Mirrored in rust/src/guard.rs. */
typedef struct {
  SEXP token;
  SEXP functions; /* An environment. */
  SEXP names;
  const char *function;
  const double *x;
  size_t length;
  double *result;
  size_t result_length;
  double *gradient; /* If not null, it takes the result's "gradient" attribute. */
} Call;

static void copy_numbers(const Call *call, const char *what, SEXP from, double *to, size_t length) {
  int type = TYPEOF(from);
  int whole = type == INTSXP && !Rf_isFactor(from);
  int missing = type == LGLSXP && XLENGTH(from) > 0 && LOGICAL(from)[0] == NA_LOGICAL;
  if (!(type == REALSXP || whole || missing) || (size_t)XLENGTH(from) != length) {
    SEXP quoted = PROTECT(Rf_lang2(Rf_install("quote"), from));
    SEXP name = PROTECT(Rf_mkString(what));
    Rf_eval(PROTECT(Rf_lang3(Rf_install("complain"), name, quoted)), call->functions);
    Rf_error("`%s` returned a malformed value.", what);
  }
  memcpy(to, REAL(Rf_coerceVector(from, REALSXP)), length * sizeof(double));
}

static SEXP evaluate(void *data) {
  const Call *call = data;
  /* The function may keep its argument, so each call gets a new one. */
  SEXP x = PROTECT(Rf_allocVector(REALSXP, call->length));
  memcpy(REAL(x), call->x, call->length * sizeof(double));
  if (call->names != R_NilValue) Rf_setAttrib(x, R_NamesSymbol, call->names);
  SEXP expression = PROTECT(Rf_lang2(Rf_install(call->function), x));
  SEXP result = PROTECT(Rf_eval(expression, call->functions));
  copy_numbers(call, call->function, result, call->result, call->result_length);
  if (call->gradient != NULL && R_FINITE(call->result[0])) {
    SEXP gradient = Rf_getAttrib(result, Rf_install("gradient"));
    copy_numbers(call, "attribute", gradient, call->gradient, call->length);
  }
  UNPROTECT(3);
  return R_NilValue;
}

static SEXP poll_and_evaluate(void *data) {
  R_CheckUserInterrupt();
  return evaluate(data);
}

static void park(void *place, Rboolean jumping) {
  if (jumping) longjmp(*(jmp_buf *)place, 1);
}

/* Returns 0 if a jump was parked. */
int atune_call(Call *call, int poll) {
  jmp_buf place;
  if (setjmp(place)) return 0;
  R_UnwindProtect(poll ? poll_and_evaluate : evaluate, call, park, &place, call->token);
  return 1;
}

SEXP atune_token(SEXP arguments) {
  (void)arguments;
  return R_MakeUnwindCont();
}

SEXP atune_resume(SEXP arguments) {
  R_ContinueUnwind(CADR(arguments));
  return R_NilValue;
}
