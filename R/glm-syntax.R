# Formula syntax that other packages give a meaning to. Run as plain R, it would fit another model.

by_hand <- "Write the model with `model_custom()`."

foreign_terms <- list(
  list(
    calls = c("s", "t2"), what = "a smooth that is not a term of its own",
    remedy = "Add it to the others with `+`. For an interaction, use its argument `by`."
  ),
  list(
    calls = c("te", "ti"), what = "a smooth whose penalties overlap",
    remedy = "Use `t2()`, which is a tensor product too."
  ),
  list(
    calls = c("lo", "pb", "gp", "pspline", "rqss", "qss"), what = "a smooth of another package",
    remedy = paste(
      "Use mgcv's `s(x)`, or `s(x, bs = \"gp\")` for a Gaussian process. A fixed spline, such as",
      "`splines::ns(x, df = 5)`, is another model: it has no penalty."
    )
  ),
  list(
    calls = c("Surv", "Hist"), what = "a survival time that is not a `Surv()` response",
    remedy = "Write `Surv(time, status) ~ x`."
  ),
  list(
    calls = c("frailty", "frailty.gaussian", "frailty.gamma", "frailty.t", "cluster"),
    what = "a term of survival models", remedy = "For a normal frailty, write `(1 | group)`."
  ),
  list(
    calls = "strata", what = "a term of survival models",
    remedy = "To give each stratum a shape of its own, use `dispformula = ~ stratum`."
  ),
  list(calls = c("tt", "ridge"), what = "a term of survival models", remedy = by_hand),
  list(
    calls = c("Error", "re", "random", "us"),
    what = "a multilevel term in another package's syntax",
    remedy = "Write it as lme4 does, such as `(1 | group)` or `(x | group)`."
  ),
  list(
    calls = "diag", what = "a multilevel term in glmmTMB's syntax",
    remedy = "Write uncorrelated effects as `(x || group)`."
  ),
  list(
    calls = c("f", "mm", "gr", "homdiag", "toep", "rr"),
    what = "a multilevel term with a structure of its own",
    remedy = paste(by_hand, "Only plain, independent groups can be written as `(1 | group)`.")
  ),
  list(
    calls = c("ar", "ma", "arma", "ar1", "cosy", "car", "sar", "cs", "mo", "me", "mi", "mvbind"),
    what = "a special term of brms or glmmTMB", remedy = by_hand
  ),
  list(
    calls = c("lag", "L", "d", "l"), what = "a lag or difference of time-series formulas",
    remedy = "Make the shifted values a column of `data`."
  ),
  list(
    calls = "i", what = "an interaction in fixest's syntax",
    remedy = "Use `factor()` and `:`, and make a column without the slope of any `ref` level."
  )
)

formula_operators <- c("+", "-", "*", "/", ":", "^", "(", "%in%")

# The name of the function that a call makes, without its package.
call_name <- function(x) {
  head <- if (is.call(x)) x[[1]]
  if (is.call(head) && deparse1(head[[1]]) %in% c("::", ":::")) head <- head[[3]]
  if (is.symbol(head)) as.character(head) else ""
}

formula_of_text <- function(x, env) {
  if (!is.character(x) || length(x) != 1) {
    return(x)
  }
  tryCatch(stats::as.formula(x, env), error = function(e) x)
}

check_formula <- function(formula, env) {
  formula <- formula_of_text(formula, env)
  if (inherits(formula, "bform")) abort_brms_formula()
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse("formula", "a formula with a response, such as `y ~ x`", formula)
  }
  env <- environment(formula) %||% env
  check_response_syntax(formula[[2]], env)
  side <- formula[[3]]
  # With a predictor before it, a bar without brackets means other things in other packages.
  if (call_name(side) == "|" && identical(side[[2]], 1)) side <- call("(", side)
  side <- check_terms_syntax(with_open_sums(side), env, TRUE)
  stats::as.formula(call("~", formula[[2]], side), env)
}

# Without brms attached, R would only say that there is no such function.
refuse_bf <- function(call, env) {
  if (call_name(call) %in% c("bf", "brmsformula") && !is_own_function(call, env)) {
    abort_brms_formula()
  }
}

abort_brms_formula <- function() {
  abort(
    "`formula` is made by brms's `bf()`. Give its first formula alone. Write `zi ~ x` or `hu ~ x` ",
    "as `ziformula = ~ x`, and `sigma ~ x`, `shape ~ x` or `phi ~ x` as `dispformula = ~ x`."
  )
}

# Drops the brackets around sums that hold multilevel terms, as in `(x + (1 | g))`.
with_open_sums <- function(x) {
  if (!any(c("|", "||") %in% all.names(x))) {
    return(x)
  }
  is_wrapped <- function(x) {
    length(x) == 2 && call_name(x) %in% c("(", "+") && !is_bar(x) &&
      any(c("|", "||") %in% all.names(x))
  }
  # Each term with its sign.
  summands <- function(x) {
    later <- list()
    while (is_wrapped(x) || (call_name(x) %in% c("+", "-") && length(x) == 3)) {
      if (length(x) == 3) {
        later <- c(if (call_name(x) == "+") summands(x[[3]]) else list(x[c(1, 3)]), later)
      }
      x <- x[[2]]
    }
    c(list(call("+", x)), later)
  }
  terms <- summands(x)
  Reduce(function(sum, term) as.call(list(term[[1]], sum, term[[2]])), terms[-1], terms[[1]][[2]])
}

is_bar <- function(x) call_name(x) == "(" && call_name(x[[2]]) %in% c("|", "||")

abort_foreign <- function(term, what, remedy) {
  abort(
    "`formula` has `", deparse1(term), "`, which is ", what, ". atune does not fit it. ", remedy
  )
}

check_response_syntax <- function(response, env) {
  while (call_name(response) == "(") response <- response[[2]]
  if (call_name(response) == "~") {
    abort_foreign(response, "a formula in several parts", "Give one response and one `~`.")
  }
  if (call_name(response) %in% c("|", "||")) {
    abort_foreign(response, "brms's syntax for a response", addition_remedy(response[[3]]))
  }
  if (call_name(response) != "Surv") check_call_syntax(response, env)
}

# What gives the same model as all of brms's additions to a response.
addition_remedy <- function(x) {
  added <- character()
  while (call_name(x) == "+" && length(x) == 3) {
    added <- c(call_name(x[[3]]), added)
    x <- x[[2]]
  }
  added <- sub("^resp_", "", c(call_name(x), added))
  remedies <- c(
    trials = "Write `cbind(successes, trials - successes)`.",
    weights = paste(
      "Use the argument `weights`, unless the family is Gaussian. There they divide the variance",
      "and do not multiply the log likelihood, so repeat the rows or use `model_custom()`."
    ),
    se = "Leave that part out, and give the standard errors as the argument `se`.",
    cens = paste(
      "Write the response as `Surv(time, event)`, where `event` is TRUE if the time is not",
      "censored. For censoring on the left or in intervals, see the `type` of `survival::Surv()`."
    ),
    trunc = paste(
      "For counts without zeros, use a family such as \"truncated_poisson\", and for late entry",
      "the response `Surv(entry, time, event)`. For other limits, use `model_custom()`."
    ),
    rate = "Add `offset(log(exposure))` to the formula."
  )
  if (all(added %in% names(remedies))) {
    paste(remedies[added], collapse = " ")
  } else {
    paste(by_hand, "For a logical OR, use `I()`.")
  }
}

# Returns the right-hand side. A long sum is walked without recursion, since R's stack is short.
check_terms_syntax <- function(x, env, allows_bars = FALSE) {
  one <- function(x, is_added) {
    if (allows_bars && is_added && is_smooth(x, env)) {
      return(x)
    }
    if (!allows_bars || !is_added || !is_bar(x)) {
      return(check_term_syntax(x, env))
    }
    call("(", as.call(c(x[[2]][[1]], lapply(as.list(x[[2]])[-1], check_terms_syntax, env))))
  }
  later <- list()
  while (call_name(x) %in% c("+", "-") && length(x) == 3) {
    later[[length(later) + 1]] <- list(x[[1]], one(x[[3]], call_name(x) == "+"))
    x <- x[[2]]
  }
  Reduce(function(sum, term) as.call(list(term[[1]], sum, term[[2]])), rev(later),
         one(x, TRUE))
}

check_term_syntax <- function(x, env) {
  name <- call_name(x)
  if (name %in% c("|", "||")) {
    abort_foreign(
      x, "not a multilevel term as lme4 writes them",
      paste(
        "If you mean one, add it in brackets of its own, as in `y ~ x + (x | group)`. A second",
        "part for zeros is `ziformula`, and one for dispersion `dispformula`. Instruments need",
        "`model_custom()`, and a logical OR `I()`."
      )
    )
  }
  if (name == "~") abort_foreign(x, "a formula in several parts", "Give one `~`.")
  if (name == "^" && is.symbol(x[[2]]) && !identical(x[[2]], quote(.))) {
    warn_data("In a formula, `", deparse1(x), "` is just `", deparse1(x[[2]]),
              "`. For a power, write `I(", deparse1(x), ")`.")
  }
  if (name %in% formula_operators) {
    return(as.call(c(x[[1]], lapply(as.list(x)[-1], check_terms_syntax, env))))
  }
  # With its package's name, R would take an offset for a predictor.
  if (name == "offset") x[[1]] <- quote(offset) else check_call_syntax(x, env)
  x
}

called_function <- function(x, env) {
  if (is.symbol(x[[1]])) {
    get0(call_name(x), env, "function")
  } else {
    tryCatch(eval(x[[1]], env), error = function(e) NULL)
  }
}

# A function that the user wrote is theirs, whatever its name.
is_own_function <- function(x, env) {
  f <- called_function(x, env)
  is.function(f) && is.environment(environment(f)) && !isNamespace(environment(f))
}

check_call_syntax <- function(x, env) {
  name <- call_name(x)
  foreign <- Find(function(entry) name %in% entry$calls, foreign_terms)
  if (is.null(foreign) || is_own_function(x, env)) {
    return(invisible())
  }
  home <- environment(called_function(x, env) %||% 0) %||% emptyenv()
  if (name != "lag" || environmentName(home) != "dplyr") {
    abort_foreign(x, foreign$what, foreign$remedy)
  }
}
