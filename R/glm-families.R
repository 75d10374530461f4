# All that R knows of each family. `log_density` and `draw` work element by element, and `aux` is
# the family's own parameter. Weights multiply a row's log density, unless `log_density` takes them.

binomial_family <- function(link, label, inverse, log_success, log_failure) {
  list(
    family = "binomial", link = link, label = label, support = "binomial", inverse = inverse,
    log_density = function(y, eta, aux, trials) {
      lchoose(trials, y) + ifelse(y > 0, y * log_success(eta), 0) +
        ifelse(y < trials, (trials - y) * log_failure(eta), 0)
    },
    variance = function(mean, aux) mean * (1 - mean),
    draw = function(mean, aux, trials) stats::rbinom(length(mean), trials, mean)
  )
}

symmetric_family <- function(link, label, cdf) {
  binomial_family(
    link, label, cdf, function(eta) cdf(eta, log.p = TRUE), function(eta) cdf(-eta, log.p = TRUE)
  )
}

glm_families <- list(
  gaussian = list(
    family = "gaussian", link = "identity", label = "linear", support = "real", inverse = identity,
    aux = "sigma", weights_scale_aux = TRUE,
    aux_prior = function(rows, scales) prior_exponential(1 / scales$noise),
    log_density = function(y, eta, aux, trials) stats::dnorm(y, eta, aux, log = TRUE),
    variance = function(mean, aux) 1,
    draw = function(mean, aux, trials) stats::rnorm(length(mean), mean, aux)
  ),
  logit = symmetric_family("logit", "logistic", stats::plogis),
  probit = symmetric_family("probit", "probit", stats::pnorm),
  cloglog = binomial_family(
    "cloglog", "complementary log-log", function(eta) -expm1(-exp(eta)),
    function(eta) log(-expm1(-exp(eta))), function(eta) -exp(eta)
  ),
  poisson = list(
    family = "poisson", link = "log", label = "Poisson", support = "counts", inverse = exp,
    log_density = function(y, eta, aux, trials) stats::dpois(y, exp(eta), log = TRUE),
    variance = function(mean, aux) mean,
    draw = function(mean, aux, trials) stats::rpois(length(mean), mean)
  ),
  negative_binomial = list(
    family = c("negative_binomial", "neg_binomial_2"), link = "log", label = "negative binomial",
    support = "counts", inverse = exp, aux = "reciprocal_dispersion",
    # Data can tell sizes apart up to that of the counts and beyond, so the prior reaches as far.
    aux_prior = function(rows, scales) {
      size <- sum(rows$weights * rows$y^2) / sum(rows$weights * rows$y)
      prior_student_t(4, 0, max(size, 1, na.rm = TRUE))
    },
    log_density = function(y, eta, aux, trials) stats::dnbinom(y, aux, mu = exp(eta), log = TRUE),
    variance = function(mean, aux) mean + mean^2 / aux,
    draw = function(mean, aux, trials) stats::rnbinom(length(mean), aux, mu = mean)
  )
)

#' @rdname model_glm
#' @export
negative_binomial <- function() new_family("negative_binomial", "log")

new_family <- function(family, link) {
  functions <- stats::make.link(link)[c("linkfun", "linkinv", "mu.eta")]
  structure(c(list(family = family, link = link), functions), class = "family")
}

glm_family <- function(likelihood) {
  entry <- glm_families[[likelihood]]
  make <- get0(entry$family[1], asNamespace("stats"), inherits = FALSE)
  if (is.null(make)) new_family(entry$family[1], entry$link) else do.call(make, list(entry$link))
}

# The name of a family's entry.
glm_likelihood <- function(family) {
  names <- vapply(glm_families, function(entry) entry$family[1], "")
  if (is.character(family)) {
    return(names(names)[match(check_choice(family, "family", unique(names)), names)])
  }
  if (is.function(family)) family <- tryCatch(family(), error = function(e) family)
  if (!inherits(family, "family")) refuse("family", "a family, such as `binomial()`", family)
  matches <- function(entry) family$family %in% entry$family && family$link == entry$link
  found <- names(Filter(matches, glm_families))
  if (!length(found)) {
    links <- vapply(glm_families, `[[`, "", "link")
    abort(
      "`family` is ", family$family, " with the ", family$link,
      " link, which is not built in. Use ",
      enumerate(paste0(names, " (", links, ")"), Inf), "; or write the model with `model_custom()`."
    )
  }
  found
}

# A prediction is a list with the `likelihood`, the data's `rows`, the linear predictor `eta` (a row
# per draw and a column per observation) and a value of `aux` per draw.

# A column of the rows, laid out as `eta` is.
spread_rows <- function(prediction, name) rep(prediction$rows[[name]], each = nrow(prediction$eta))

row_aux <- function(prediction, family) {
  if (is.null(family$weights_scale_aux)) {
    return(prediction$aux)
  }
  weights <- spread_rows(prediction, "weights")
  prediction$aux / sqrt(replace(weights, which(weights == 0), 1))
}

pointwise_log_likelihood <- function(prediction) {
  family <- glm_families[[prediction$likelihood]]
  weights <- spread_rows(prediction, "weights")
  unused <- which(weights == 0)
  y <- replace(spread_rows(prediction, "y"), unused, NA)
  values <- family$log_density(
    y, prediction$eta, row_aux(prediction, family), spread_rows(prediction, "trials")
  )
  if (is.null(family$weights_scale_aux)) values <- weights * values
  matrix(replace(values, unused, 0), nrow(prediction$eta))
}

predicted_means <- function(prediction) {
  glm_families[[prediction$likelihood]]$inverse(prediction$eta)
}

replicate_observations <- function(prediction) {
  family <- glm_families[[prediction$likelihood]]
  means <- predicted_means(prediction)
  # A row with a missing value gives NA, as it does in every other prediction.
  values <- suppressWarnings(
    family$draw(means, row_aux(prediction, family), spread_rows(prediction, "trials"))
  )
  matrix(replace(values, is.na(values), NA), nrow(means))
}
