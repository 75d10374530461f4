# The errors and warnings of R's functions that their rules' formulas do not show. They matter only
# where a handler waits for them.

# nolint start: object_name_linter.

# No handler of the user's sees the inner steps of a rule.
within_rule <- list(in_rule = TRUE, heeded = character())

# R's mathematical functions warn where they make NaN of numbers. `traced` is the rule of one.
# If it `is_one_step`, it has no inner steps to hide.
warning_of_nan <- function(traced, is_one_step) {
  force(traced)
  is_one_step <- isTRUE(is_one_step)
  function(...) {
    arguments <- list(...)
    if (tape$in_rule || (is_one_step && !length(tape$heeded)) || !is_traced(arguments)) {
      return(traced(...))
    }
    value <- with_tape_set(within_rule, traced(...))
    if ("warning" %in% tape$heeded && is.complex(value) && length(value)) {
      made_nan <- record("is.na", value)
      for (x in Filter(function(x) is_number(x) && length(x), arguments)) {
        made_nan <- and_not(made_nan, record("is.na", x))
      }
      note_failure("warning", reduce_pairs("|", made_nan))
    }
    value
  }
}

# `traced` is the rule of the function called `name`. A check, from the tables below, takes the same
# arguments and says whether R signals its kind of failure. If that depends on a parameter, the
# failure is noted. If it does not, and R may signal, the trace gives up.
with_conditions <- function(traced, name) {
  force(traced)
  checks <- list(error = error_checks[[name]], warning = warning_checks()[[name]])
  checks <- Filter(Negate(is.null), checks)
  if (!length(checks)) {
    return(traced)
  }
  rewritten <- list()
  function(...) {
    heeded <- if (length(tape$heeded)) intersect(names(checks), tape$heeded)
    if (length(heeded) && is_traced(list(...))) {
      for (kind in heeded) {
        rewritten[[kind]] <<- rewritten[[kind]] %||% rewrite_function(checks[[kind]])
        happens <- with_tape_set(within_rule, rewritten[[kind]](...))
        happens <- untraced(as.vector(happens))
        if (is.complex(happens)) {
          note_failure(kind, surely(happens))
        } else if (!isFALSE(as.logical(happens))) {
          give_up_on(name, paste0("may signal the ", kind, " that a handler waits for"))
        }
      }
    }
    traced(...)
  }
}

# As `all.equal()` has it, which averages over the elements that differ.
nearly_equal <- function(a, b, tol) {
  differs <- !is.na(a) & !is.na(b) & a != b
  average <- function(x) sum(ifelse(differs, abs(x), 0)) / sum(differs)
  size <- average(a)
  gap <- average(a - b) / ifelse(is.finite(size) & size > tol, size, 1)
  all(is.na(a) == is.na(b)) & (!any(differs) | (!is.na(gap) & gap <= tol))
}

# R compares the outer rows with their columns first. Most matrices mirror to rounding.
is_mirrored <- function(x, tol, tol1 = 8 * tol) {
  x <- as.matrix(x)
  carefully <- function() {
    result <- nearly_equal(x, t(x), tol)
    rows <- if (nrow(x) > 1 && length(tol1)) unique(c(1, 2, nrow(x) - 1, nrow(x)))
    for (i in rows) result <- result & nearly_equal(x[i, ], x[, i], tol1)
    result
  }
  above <- x[upper.tri(x)]
  is_close <- all(abs(above - t(x)[upper.tri(x)]) <= min(tol, tol1) / 2 * abs(above))
  rarely(is.na(is_close) | !is_close, carefully(), TRUE)
}

refuses_covariance <- function(sigma, checks) {
  checks && !is.null(sigma) && !is_mirrored(sigma, sqrt(.Machine$double.eps))
}

error_checks <- list(
  dmultinom = function(x, size, prob, log) any(!is.finite(prob) | prob < 0) | sum(prob) == 0,
  dmvnorm = function(x, mean, sigma = NULL, log, checkSymmetry = TRUE) {
    refuses_covariance(sigma, checkSymmetry)
  },
  dmvt = function(x, delta, sigma = NULL, df = 1, log, type, checkSymmetry = TRUE) {
    is.na(df) | refuses_covariance(sigma, checkSymmetry | df == 0 | df == Inf)
  },
  filter = function(x, filter, ...) anyNA(filter)
)

warning_checks <- function() {
  fraction <- function(x, ...) any(not_whole(known_count(x)), na.rm = TRUE)
  rounded <- function(n, k) any(abs(k - round(k)) > 1e-7, na.rm = TRUE)
  nothing_left <- function(..., na.rm = FALSE) na.rm && all(is.na(c(..., recursive = TRUE)))
  uneven <- function(..., na.rm) any(max(lengths(list(...))) %% lengths(list(...)) > 0)
  # R's series can underflow far out in the tail, at places that only R knows.
  underflows <- function(..., log.p = FALSE) log.p || ...length() > 4
  c(
    rules_for(c("dpois", "dbinom", "dgeom", "dnbinom"), fraction),
    rules_for(c("choose", "lchoose"), rounded), rules_for(c("max", "min"), nothing_left),
    rules_for(c("pmax", "pmin", "pmax.int", "pmin.int"), uneven),
    rules_for(c("pbeta", "pbinom", "pnbinom", "pf"), underflows),
    as.integer = function(x, ...) any(abs(x) >= 2^31, na.rm = TRUE)
  )
}

# nolint end
