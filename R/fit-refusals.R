# Generics whose default would give a fit a wrong or empty answer.

refusal <- function(generic, remedy) {
  method <- function() abort("`", generic, "()` does not apply to posterior draws. ", remedy)
  `formals<-`(method, value = formals(get(generic, asNamespace("stats"))))
}

compare_by_loo <- "Compare models with `loo::loo()` and `loo::loo_compare()`."
see_draws <- "Use `summary()`, or `as.matrix()` for the draws."

#' @importFrom stats logLik
#' @export
logLik.atune_fit <- refusal("logLik", paste("See `rstantools::log_lik()`.", compare_by_loo))

#' @importFrom stats deviance
#' @export
deviance.atune_fit <- refusal("deviance", compare_by_loo)

#' @importFrom stats df.residual
#' @export
df.residual.atune_fit <- refusal(
  "df.residual", "`loo::loo()` gives an effective number of parameters."
)

#' @importFrom stats anova
#' @export
anova.atune_fit <- refusal("anova", compare_by_loo)

#' @importFrom stats drop1
#' @export
drop1.atune_fit <- refusal("drop1", compare_by_loo)

#' @importFrom stats add1
#' @export
add1.atune_fit <- refusal("add1", compare_by_loo)

#' @importFrom stats model.frame
#' @export
model.frame.atune_fit <- refusal("model.frame", "Use `model.matrix()`.")

#' @importFrom stats getCall
#' @export
getCall.atune_fit <- refusal("getCall", "Use `formula()` and `update()`.")

#' @export
mean.atune_fit <- refusal("mean", see_draws)

#' @importFrom stats median
#' @export
median.atune_fit <- refusal("median", see_draws)

#' @importFrom stats quantile
#' @export
quantile.atune_fit <- refusal("quantile", see_draws)
