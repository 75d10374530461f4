skip_if_not_installed("mgcv")
skip_if_not_installed("survival")
skip_if_not_installed("mvtnorm")

test_that("every family but the ordered one and the other links has a plain form", {
  plain <- vapply(names(plain_families), glm_likelihood, "")
  expect_setequal(c(plain, "ordered", "probit", "cloglog"), names(glm_families))
})

# The regression of a case in which every prior is a standard normal, cut off at any bounds.
with_normal_priors <- function(case) {
  build <- function(...) do.call(model_glm, c(case$arguments, list(...)))
  first <- build()
  unit <- lapply(first$priors, function(prior) prior_normal())
  if (length(first$groups)) build(prior = unit, prior_sd = prior_normal()) else build(prior = unit)
}

random_point <- function(model) {
  count <- length(model$parameters)
  x <- ifelse(model$lower == 0, runif(count, 0.6, 0.95), runif(count, -0.15, 0.15))
  stats::setNames(x, model$parameters)
}

crosses <- as.numeric(Sys.getenv("ATUNE_CROSSES", 57))

test_that("random crosses of families, wrappers and terms have their density in plain R", {
  for (seed in seq_len(crosses)) {
    withr::local_seed(seed)
    case <- random_regression(names(plain_families)[seed %% length(plain_families) + 1])
    model <- with_normal_priors(case)
    x <- random_point(model)
    plain <- plain_regression(case, x)
    own <- prior_columns(model)
    priors <- dnorm(x[own], log = TRUE) - log(pnorm(model$upper[own]) - pnorm(model$lower[own]))
    expected <- sum(plain$rows, plain$effects, priors)
    expect_equal(c(log_density(model, x)), expected, label = model$label)
    if (!inherits(model, "atune_compiled_glm")) next

    # What is sampled has the same density, with the Jacobian of its correlations.
    spec <- core_spec(model)
    sampled <- as_start(model, x)
    moved <- function(step) reported_values(model, t(sampled + diag(step, length(sampled))))
    volume <- determinant((moved(1e-5) - moved(-1e-5)) / 2e-5)$modulus
    result <- call_rust(rust_evaluate, spec, sampled)
    expect_equal(result[1], expected + c(volume), label = model$label)
    slopes <- finite_slopes(spec, sampled, result[-1])
    expect_true(all(slopes$agrees), label = model$label)
  }
})

test_that("a row's likelihood and predictions are the same in new data as in the fit", {
  for (seed in seq_len(crosses / 3) + 1000) {
    withr::local_seed(seed)
    case <- random_regression(names(plain_families)[seed %% length(plain_families) + 1])
    model <- with_normal_priors(case)
    fit <- suppressWarnings(atune(model, 3, 0, 1, init = random_point(model), seed = 1))
    fit <- unserialize(serialize(fit, NULL))
    pointwise <- log_lik.atune_fit(fit)
    expect_equal(pointwise[2, ], plain_regression(case, fit[[1]][2, ])$rows, label = model$label)
    # These rows may have no event, or only one level.
    for (rows in list(sample(48, 7), which.min(case$data$seen))) {
      rows <- rows[case$data$g[rows] %in% case$data$g[case$data$k > 0]]
      new <- case$data[rows, ]
      expect_equal(expect_silent(log_lik.atune_fit(fit, new)), pointwise[, rows, drop = FALSE])
      for (type in c("link", "response", "conditional", if (length(case$sides$zi)) "zprob")) {
        expect_equal(predict(fit, new, type), predict(fit, type = type)[rows])
      }
    }
    expect_identical(
      posterior_predict.atune_fit(fit, case$data, seed = 1),
      posterior_predict.atune_fit(fit, seed = 1)
    )
  }
})
