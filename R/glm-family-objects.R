#' Further families
#'
#' These add to [gaussian()], [binomial()], [poisson()] and `Gamma("log")`, which has a `shape`.
#'
#' * `negative_binomial()` has the log link and the variance `mu + mu^2 / reciprocal_dispersion`.
#' * `student_t()` has the scale `sigma` and the degrees of freedom `df`.
#' * `beta_regression()` is for proportions strictly between 0 and 1. It has the logit link and the
#'   variance `mu * (1 - mu) / (1 + phi)`.
#' * `ordered_logistic()` is for a factor, or whole numbers, with up to 100 categories. The chance
#'   of a category or a lower one is `plogis(cutpoint - eta)`. A fit has the cutpoints, such as
#'   `low|high`, in place of an intercept. Priors, `init` and [log_density()] take minus their mean
#'   as `(Intercept)`, and the gaps between them. Predicted means and replicated data are in the
#'   response's own numbers, also where a factor's levels spell rising numbers. Other levels count
#'   as `as.integer()` numbers them, so `levels(y)[replicated]` gives their labels.
#'
#' @section Families that are named by strings:
#' These have no functions, so that they hide none of another package.
#'
#' | Name | The linear predictor is | Own parameters |
#' | --- | --- | --- |
#' | `"lognormal"` | the mean of the log | `sigma` |
#' | `"weibull"` | the log of [dweibull()]'s scale | `shape`, which is 1 over `survreg()`'s scale |
#' | `"loglogistic"` | the log of the median | `shape`, likewise |
#' | `"exponential"` | the log of the mean | none |
#' | `"exgaussian"` | the mean | the normal part's `sigma`, and the exponential part's mean `beta` |
#' | `"beta_binomial"` | the logit of the mean chance | `phi`, as for the beta |
#' | `"nbinom1"` | the log of the mean | `dispersion`; the variance is `mu * (1 + dispersion)` |
#' | `"truncated_poisson"` | the log of the mean before zeros are cut off | none |
#' | `"truncated_nbinom2"`, `"truncated_nbinom1"` | the same | those of the negative binomials |
#' | `"zero_one_inflated_beta"` | the logit of the mean between 0 and 1 | `phi` and `coi` |
#' | `"ordered_beta"` | the same | `phi`, `cut_zero` and `cut_gap` |
#'
#' The last two are for proportions that can be exactly 0 or 1. In the first, `ziformula` predicts
#' the chance of either end, and `coi` is the share of ones among those. In the second, the linear
#' predictor governs the ends too. The chance of a zero is `plogis(cut_zero - eta)`, and that of a
#' one `plogis(eta - cut_zero - cut_gap)`. Its predicted mean includes the ends, unlike glmmTMB's.
#'
#' By default `coi` is uniform, `cut_zero` is normal with the standard deviation 5, and `cut_gap` is
#' exponential with mean 5. The beta-binomial's `phi` is half Cauchy, with the mean number of trials
#' as its scale. `dispersion` is half Student t, scaled to the response's own excess of variance.
#'
#' @section Other packages' families:
#' glmmTMB's `nbinom1()`, `nbinom2()`, their truncated forms, `truncated_poisson()`,
#' `beta_family()`, `betabinomial()`, `ordbeta()`, `t_family()` and `ziGamma("log")` are taken as
#' they are. So are those of brms's families that mean the same. glmmTMB's `lognormal()` and brms's
#' `weibull()` are refused, since their coefficients describe the mean.
#'
#' @param df Fixed degrees of freedom, or `NULL` to estimate them.
#' @return A family for [model_glm()].
#' @name families
#' @examples
#' atune(model_glm(breaks ~ wool * tension, warpbreaks, negative_binomial()), seed = 1)
#' atune(model_glm(stack.loss ~ ., stackloss, student_t(df = 4)), seed = 1)
#' atune(model_glm(I(Agriculture / 100) ~ Education, swiss, beta_regression()), seed = 1)
#' atune(model_glm(ordered(gear) ~ drat, mtcars, ordered_logistic()), seed = 1)
NULL

#' @rdname families
#' @export
negative_binomial <- function() new_family("negative_binomial", "log")

#' @rdname families
#' @export
student_t <- function(df = NULL) {
  new_family("student_t", "identity", df = if (!is.null(df)) check_numbers(df, "df", above = 0))
}

#' @rdname families
#' @export
beta_regression <- function() new_family("beta_regression", "logit")

#' @rdname families
#' @export
ordered_logistic <- function() new_family("ordered_logistic", "logit")

new_family <- function(family, link, ...) {
  functions <- stats::make.link(link)[c("linkfun", "linkinv", "mu.eta")]
  structure(c(list(family = family, link = link, ...), functions), class = "family")
}

glm_family <- function(likelihood) {
  entry <- family_of(likelihood[1])
  make <- get0(entry$family[1], asNamespace("stats"), inherits = FALSE)
  if (is.null(make)) new_family(entry$family[1], entry$link) else do.call(make, list(entry$link))
}

# The name of a family's entry.
glm_likelihood <- function(family) {
  spellings <- lapply(glm_families, `[[`, "family")
  names <- vapply(spellings, `[`, "", 1)
  if (is.character(family)) {
    refuse_joined_family(family[1])
    found <- Position(function(spelt) identical(as.vector(family) %in% spelt, TRUE), spellings)
    if (is.na(found)) check_choice(family, "family", unique(names))
    return(names(names)[found])
  }
  if (is.function(family)) family <- tryCatch(family(), error = function(e) family)
  if (inherits(family, "brmsprior") || (is.list(family) && !is.null(family[["dist"]]))) {
    abort(
      "`family` is a prior of another package. rstanarm's `student_t()` and `exponential()` are ",
      "such priors: write `family = \"student_t\"` or `family = \"exponential\"`."
    )
  }
  if (!inherits(family, "family")) refuse("family", "a family, such as `binomial()`", family)
  refuse_joined_family(family$family)
  refuse_other_meaning(family)
  # brms calls the link of a lognormal's location the identity.
  link <- family$link
  if (identical(family$family, "lognormal") && link == "identity") link <- "log"
  matches <- function(entry) family$family %in% entry$family && link == entry$link
  found <- names(Filter(matches, glm_families))
  if (!length(found)) {
    links <- vapply(glm_families, `[[`, "", "link")
    abort(
      "`family` is ", family$family, " with the ", family$link,
      " link, which is not built in. Write that model with `model_custom()`. ",
      "The built-in ones are ",
      enumerate(paste0(names, " (", links, ")"), Inf), "."
    )
  }
  found
}

# brms names a family and its zeros together.
refuse_joined_family <- function(name) {
  whole <- sub("^(zero_inflated|hurdle)_", "", name)
  ours <- c(negbinomial = "negative_binomial", gamma = "Gamma", beta = "beta_regression")[whole]
  if (!isTRUE(whole != name)) {
    return(invisible())
  }
  if (is.na(ours)) ours <- whole
  is_cut <- startsWith(name, "hurdle") && whole %in% c("poisson", "negbinomial")
  abort(
    "`family` is brms's ", name, ". Write `family = \"", if (is_cut) "truncated_", ours,
    "\", ziformula = ~ 1`."
  )
}

# Some objects have the name of one of our families, but describe its mean.
refuse_other_meaning <- function(family) {
  is_glmmtmb <- identical(family$family, "lognormal") && !is.null(family[["variance"]])
  if (is_glmmtmb || (identical(family$family, "weibull") && inherits(family, "brmsfamily"))) {
    abort(
      "`family` is ", if (is_glmmtmb) "glmmTMB" else "brms", "'s `", family$family, "()`, whose ",
      "coefficients describe the mean. Write `family = \"", family$family, "\"` for coefficients ",
      "that describe the location of the log, as in `survreg()`."
    )
  }
}
