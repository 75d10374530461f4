family_data <- withr::with_seed(1, {
  x <- rnorm(60)
  data <- data.frame(
    x, g = rep(letters[1:6], 10), w = rep(1:3, 20), real = x + rt(60, 3),
    positive = rgamma(60, 3, 3 / exp(x)), share = rbeta(60, 5 * plogis(x), 5 * plogis(-x)),
    grade = cut(x + rlogis(60), c(-Inf, -1, 0, 1, Inf), c("d", "c", "b", "a"), ordered = TRUE)
  )
  cbind(data, count = rnbinom(60, 2, mu = exp(x)), hits = rbinom(60, 4, plogis(x)))
})

binomial_case <- function(link) {
  chance <- binomial(link)$linkinv
  list("cbind(hits, 4 - hits)", binomial(link), function(y, eta, a, w) {
    w * dbinom(y[, 1], 4, chance(eta), log = TRUE)
  })
}

# Each has a response, a family, and the rows' log likelihoods in plain R. Those take the response,
# the linear predictors, the family's own parameters and the weights.
family_cases <- list(
  gaussian = list("real", gaussian(), function(y, eta, a, w) {
    ifelse(w > 0, dnorm(y, eta, a / sqrt(w), log = TRUE), 0)
  }),
  logit = binomial_case("logit"),
  probit = binomial_case("probit"),
  cloglog = binomial_case("cloglog"),
  poisson = list("count", poisson(), function(y, eta, a, w) w * dpois(y, exp(eta), log = TRUE)),
  negative_binomial = list("count", negative_binomial(), function(y, eta, a, w) {
    w * dnbinom(y, a, mu = exp(eta), log = TRUE)
  }),
  gamma = list("positive", Gamma("log"), function(y, eta, a, w) {
    w * dgamma(y, a, a / exp(eta), log = TRUE)
  }),
  student_t = list("real", student_t(), function(y, eta, a, w) {
    w * log(dt((y - eta) / a[1], a[2]) / a[1])
  }),
  student_t = list("real", student_t(3), function(y, eta, a, w) w * log(dt((y - eta) / a, 3) / a)),
  beta = list("share", beta_regression(), function(y, eta, a, w) {
    w * dbeta(y, a * plogis(eta), a * (1 - plogis(eta)), log = TRUE)
  }),
  ordered = list("grade", ordered_logistic(), function(y, eta, a, w) {
    cuts <- c(-Inf, cumsum(c(0, a)) - mean(cumsum(c(0, a))), Inf)
    w * log(plogis(cuts[as.integer(y) + 1] - eta) - plogis(cuts[as.integer(y)] - eta))
  })
)

# The case's regression on these `terms`, with offsets and with weights of all kinds.
weighted_regression <- function(case, terms, ...) {
  data <- cbind(family_data, shares = c(1, 2.5, 0, 0.3), o = seq(-0.3, 0.3, length.out = 60))
  model_glm(
    reformulate(c(terms, "offset(o)"), str2lang(case[[1]])), data, case[[2]], ..., weights = shares
  )
}

# What a multilevel model's whitened density at `z` has beyond its statements' and the Jacobian.
whitening_gap <- function(model, z) {
  spec <- core_spec(model)
  report <- function(z) call_rust(rust_report, spec, z)
  steps <- diag(1e-5, length(z))
  volume <- determinant(matrix(report(z + steps) - report(z - steps), length(z)) / 2e-5)$modulus
  own <- densities_at(own_scale_spec(model), list(report(z)))
  c(call_rust(rust_evaluate, spec, z)[1] - own - volume)
}

# The formula, data and family of a regression for each family that rstanarm has too.
glm_cases <- list(
  list(mpg ~ wt * factor(am), mtcars, gaussian()),
  list(case ~ spontaneous + age, infert, binomial()),
  list(case ~ spontaneous + age, infert, binomial("probit")),
  list(cbind(ncases, ncontrols) ~ alcgp, esoph, binomial("cloglog")),
  list(breaks ~ wool + tension, warpbreaks, poisson()),
  list(breaks ~ wool + tension, warpbreaks, negative_binomial())
)
