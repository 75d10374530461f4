# A regression has a predictor `eta` for its mean, and may have `zi` for its zeros and `disp` for
# its spread. Each has a formula, and all read one frame, so that they drop the same rows.

predictor_names <- c("eta", "zi", "disp")

part_arguments <- c(eta = "formula", zi = "ziformula", disp = "dispformula")

# The names of a predictor's coefficients or terms in a fit.
in_part <- function(part, names) if (part == "eta") names else sprintf("%s_%s", part, names)

# The formulas that ask for a predictor, each with the response. `given` has the one-sided ones.
part_formulas <- function(formula, given, likelihood, data, extras) {
  family <- family_of(likelihood)
  parts <- Map(check_part_formula, given, part_arguments[names(given)], list(formula), list(data))
  if (family$inflates_itself) parts$zi <- parts$zi %||% `[[<-`(formula, 3, 1)
  if (is_bare_formula(parts$zi, 0)) {
    if (family$inflates_itself) {
      abort("This family needs a `ziformula`. Leave it out, or use `beta_regression()`.")
    }
    parts$zi <- NULL
  }
  if (is_bare_formula(parts$disp, 0)) {
    abort("`dispformula` leaves no spread. For known standard errors, give them as `se`.")
  }
  if (is_bare_formula(parts$disp, 1)) parts$disp <- NULL
  parts <- Filter(Negate(is.null), c(list(eta = formula), parts))
  env <- joint_environment(parts, data, extras)
  lapply(parts, `environment<-`, env)
}

is_bare_formula <- function(formula, intercept) {
  if (is.null(formula)) {
    return(FALSE)
  }
  terms <- stats::terms(formula)
  length(attr(terms, "variables")) == 2 && attr(terms, "intercept") == intercept
}

# As in glmmTMB, a dot stands for the terms of the mean without its offsets.
check_part_formula <- function(side, name, formula, data) {
  if (is.null(side)) {
    return(NULL)
  }
  side <- formula_of_text(side, environment(formula))
  if (!inherits(side, "formula") || length(side) != 2) {
    refuse(name, "a formula without a response, such as `~ 1` or `~ x`", side)
  }
  env <- environment(side) %||% environment(formula)
  whole <- stats::as.formula(call("~", formula[[2]], side[[2]]), env)
  if ("." %in% all.vars(side)) {
    terms <- stats::terms(formula, data = if (is.list(data)) data)
    in_brackets <- function(x) if (call_name(x) %in% c("|", "||")) call("(", x) else x
    summands <- lapply(lapply(labels(terms), str2lang), in_brackets)
    whole <- stats::update.formula(
      `[[<-`(whole, 3, sum_of(c(attr(terms, "intercept") + 0, summands))), side
    )
  }
  naming_formula(name, check_formula(whole, env))
}

# Errors in `code` speak of `formula`, and here they mean the argument `name`.
naming_formula <- function(name, code) {
  tryCatch(code, atune_input_error = function(e) {
    e$message <- sub("^`formula`", paste0("`", name, "`"), conditionMessage(e))
    stop(e)
  })
}

# Formulas that were made in different places may each see variables of their own.
joint_environment <- function(formulas, data, extras) {
  env <- environment(formulas$eta)
  seen <- unlist(lapply(c(formulas["eta"], extras), all.names))
  for (formula in formulas[-1]) {
    for (name in setdiff(all.names(formula[[3]]), names(data))) {
      value <- get0(name, environment(formula))
      if (is.null(value) || identical(value, get0(name, env))) next
      if (name %in% seen) {
        abort("The model's formulas see different values of `", name, "`. Rename one.")
      }
      env <- list2env(stats::setNames(list(value), name), parent = env)
    }
    seen <- c(seen, all.names(formula))
  }
  env
}

# The formula of the `frame` that has every variable of these `split_formula()` results, and the
# variables that are `labels` because they only name groups.
joint_formula <- function(parts) {
  if (is_plain_formula(parts)) {
    return(list(frame = parts$eta$whole))
  }
  variables <- function(terms) as.list(attr(stats::delete.response(terms), "variables"))[-1]
  gather <- function(items, f) do.call(c, c(list(list()), unname(lapply(items, f))))
  bars <- gather(parts, function(part) part$bars)
  predictors <- c(
    gather(parts, function(part) variables(stats::terms(part$fixed))),
    gather(bars, function(bar) variables(bar$terms)),
    gather(gather(parts, function(part) part$smooths), function(smooth) smooth$calls)
  )
  groups <- gather(bars, function(bar) bar$calls)
  list(
    frame = `[[<-`(parts$eta$whole, 3, sum_of(c(1, predictors, groups))),
    labels = setdiff(call_names(groups), call_names(predictors))
  )
}

is_plain_formula <- function(parts) {
  length(parts) == 1 && !length(parts$eta$bars) && !length(parts$eta$smooths)
}
