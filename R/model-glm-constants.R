# What a regression's marginal likelihood needs.

#' @export
missing_constant.atune_glm <- function(model) {
  warn_default_priors(model)
  0
}

warn_default_priors <- function(model) {
  usual <- default_priors(model)
  if (length(usual)) {
    warn(
      "The priors of ", quoted(usual), " are defaults, which are wide and scaled to the data. A ",
      "Bayes factor depends strongly on them. Set them in `model_glm()`.",
      class = "atune_default_prior_warning"
    )
  }
}

#' @export
missing_constant.atune_multilevel <- function(model) {
  of_term <- function(term) {
    length(term$effects) * log(2 * pi) / 2 +
      lkj_log_volume(length(term$names), model$prior_cor$shape)
  }
  NextMethod() - sum_over(model$groups, of_term)
}

# The parameters whose priors the user has not set. Those of correlations do not depend on the data.
default_priors <- function(model) {
  table <- prior_table(model)
  arguments <- model[["arguments"]]
  given <- c(names(Filter(function(x) inherits(x, "atune_prior"), arguments)), "prior_cor")
  is_shared <- "prior" %in% given && !"prior_intercept" %in% names(arguments)
  is_given <- table$argument %in% c(given, if (is_shared) "prior_intercept")
  is_given[columns_in(predictors_of(model)$eta$smooths, "places")] <- FALSE
  setdiff(table$parameter[!is_given], model[["named_priors"]])
}
