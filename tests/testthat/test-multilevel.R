grouped <- withr::with_seed(1, {
  data <- data.frame(
    x = rnorm(96), u = runif(96), a = rep(letters[1:8], 12), b = rep(c(10, 2, 33), each = 32),
    f = factor(sample(c("p", "q"), 96, TRUE))
  )
  eta <- data$x * rnorm(8, 1, 0.5) + rnorm(8) + rnorm(3)[factor(data$b)]
  cbind(data, y = eta + rnorm(96), hit = rbinom(96, 1, plogis(eta)), n = rpois(96, exp(eta / 2)))
})
slopes <- atune(model_glm(y ~ x + (x | a) + (1 | b), grouped), seed = 1)

test_that("the whitened density is the model's, with its Jacobian and gradient", {
  grouped$far <- grouped$x - 12
  cases <- list(
    list(y ~ x + (u + far | a), gaussian()), list(n ~ x + (far + I(u + 3) || a), poisson()),
    list(y ~ x + (x + u | a) + (1 | b), gaussian()), list(hit ~ x + (x || a), binomial()),
    list(n ~ 0 + f + (1 | b / a), negative_binomial()), list(y ~ (0 + f | a), student_t()),
    list(ordered(pmin(n, 3)) ~ x + (1 | a) + (0 + x | b), ordered_logistic())
  )
  withr::local_seed(1)
  for (case in cases) {
    model <- model_glm(case[[1]], grouped, case[[2]], prior_cor = prior_lkj(2))
    spec <- core_spec(model)
    evaluate <- function(z) call_rust(rust_evaluate, spec, z)
    report <- function(z) call_rust(rust_report, spec, z)
    gap <- function(z) {
      slope <- function(i) report(replace(z, i, z[i] + 1e-5)) - report(replace(z, i, z[i] - 1e-5))
      volume <- determinant(sapply(seq_along(z), slope) / 2e-5)$modulus
      c(evaluate(z)[1] - densities_at(own_scale_spec(model), list(report(z))) - volume)
    }
    points <- replicate(3, rnorm(length(model$parameters), sd = 0.7), simplify = FALSE)
    expect_lt(diff(range(vapply(points, gap, 0))), 1e-4)
    z <- points[[1]]
    expect_equal(
      evaluate(z)[1 + seq_along(z)], numeric_gradient(function(z) evaluate(z)[1], z),
      tolerance = 1e-5
    )
    expect_equal(unname(as_start(model, report(z))), z, tolerance = 1e-6)
  }
})

test_that("a scale's posterior is the one that quadrature gives", {
  data <- data.frame(y = c(0.3, -0.4, 1.9, 0.8, -1.2, 0.1, 0.7, 1.1), g = rep(1:4, 2))
  model <- model_glm(
    y ~ (1 | g), data, prior = prior_normal(0, 2), prior_aux = prior_gamma(3, 3),
    prior_sd = prior_exponential(1)
  )
  grid <- expand.grid(sd = seq(0.01, 9, 0.04), sigma = seq(0.1, 4, 0.04))
  mass <- with(grid, dexp(sd) * dgamma(sigma, 3, 3) * mapply(function(sd, sigma) {
    covariance <- 4 + sd^2 * outer(data$g, data$g, "==") + diag(sigma^2, 8)
    exp(-sum(data$y * solve(covariance, data$y)) / 2) / sqrt(det(covariance))
  }, sd + 0.01, sigma))
  fit <- expect_silent(atune(model, 4000, seed = 1))
  for (f in list(identity, function(sd) sd^2, function(sd) sd < 0.08, function(sd) sd > 1.4)) {
    expect_mean(fit, function(x) f(x[, 3]), weighted.mean(f(grid$sd + 0.01), mass))
  }
})

test_that("terms, names and shapes are lme4's", {
  skip_if_not_installed("lme4")
  formulas <- c(
    y ~ x + (x | a) + (1 | b), y ~ x + (x || a), y ~ (1 | b / a), y ~ u + (1 | a:f) + (0 + f | b),
    y ~ (1 | a) + x - 1 + (0 + log(u) | a)
  )
  for (formula in formulas) {
    fit <- quick(model_glm(formula, grouped))
    theirs <- suppressMessages(suppressWarnings(lme4::lmer(formula, grouped)))
    expect_identical(names(fixef(fit)), names(fixef(theirs)))
    expect_mapequal(ngrps(fit), ngrps(theirs))
    expect_mapequal(lapply(ranef(fit), dimnames), lapply(ranef(theirs), dimnames))
    expect_mapequal(lapply(coef(fit), dimnames), lapply(coef(theirs), dimnames))
    expect_identical(as.data.frame(VarCorr(fit))[1:3], as.data.frame(VarCorr(theirs))[1:3])
  }
  theirs <- lme4::lmer(formulas[[1]], grouped)
  expect_gt(cor(unlist(ranef(slopes)$a), unlist(ranef(theirs)$a)), 0.98)
  expect_gt(cor(fitted(slopes), fitted(theirs)), 0.995)
})

test_that("printing leads with coefficients, scales and correlations", {
  leading <- c(
    "(Intercept)", "x", "sigma", "sd_a[(Intercept)]", "sd_a[x]", "cor_a[(Intercept),x]",
    "sd_b[(Intercept)]"
  )
  expect_identical(summary(slopes)$variable, leading)
  expect_false(any(grepl("r_a[c,", capture.output(print(slopes)), fixed = TRUE)))
  expect_identical(nrow(summary(slopes, variables = "r_b")), 3L)
  expect_identical(
    posterior::variables(posterior::subset_draws(posterior::as_draws_array(slopes), "r_b")),
    sprintf("r_b[%d,(Intercept)]", c(2, 10, 33))
  )
  withr::local_pdf(NULL)
  expect_silent(plot(slopes, "effects"))
})

test_that("predictions follow `re.form`, and a new level has one effect per draw", {
  draws <- as.matrix(slopes)
  new <- data.frame(x = c(2, 0, 0, 0), a = c("c", "new", "new", "other"), b = 10)
  linear <- function(...) posterior_linpred.atune_fit(slopes, newdata = new, ...)
  fixed <- draws[, 1] + 2 * draws[, "x"]
  by_b <- draws[, "r_b[10,(Intercept)]"]
  expect_equal(linear(re.form = NA)[, 1], fixed)
  expect_equal(linear(re.form = ~ (1 | b))[, 1], fixed + by_b)
  all <- withr::with_seed(1, linear())
  expect_equal(all[, 1], fixed + by_b + draws[, "r_a[c,(Intercept)]"] + 2 * draws[, "r_a[c,x]"])
  expect_identical(all[, 2], all[, 3])
  standard <- (all[, 3:4] - draws[, 1] - by_b) / draws[, "sd_a[(Intercept)]"]
  expect_lt(max(abs(cov(standard) - diag(2))), 4.5 * sqrt(2 / nrow(draws)))
  expect_equal(predict(slopes, new["x"], re.form = NA)[1], mean(fixed))
  expect_error(linear(allow.new.levels = FALSE), "new level \"new\"")
  expect_error(linear(re.form = ~ (1 | f)), "`re.form`")
  expect_warning(predict(slopes, transform(new, a = "C ")), class = "atune_newdata_warning")
  expect_equal(predict(slopes, transform(grouped, b = factor(b))), predict(slopes))
})

test_that("a multilevel fit is saved, continued, updated and checked", {
  model <- model_glm(hit ~ x + (x | a), grouped, binomial())
  saved <- unserialize(serialize(quick(model), NULL))
  expect_same_draws(unchecked(sample_more(saved, 20)), quick(model, draws = 70))
  expect_same_draws(quick(model, cores = 2), saved)
  expect_named(ngrps(unchecked(update(saved, . ~ . + (1 | b)))), c("a", "b"))
  expect_s3_class(quick(model, init = as.matrix(saved)[1, ]), "atune_fit")
  expect_equal(
    log_lik.atune_fit(saved)[1, ],
    dbinom(grouped$hit, 1, posterior_epred.atune_fit(saved)[1, ], log = TRUE)
  )
  skip_if_not_installed("loo")
  expect_gt(suppressWarnings(loo::loo(slopes))$estimates["p_loo", 1], 8)
  skip_if_not_installed("bayesplot")
  expect_s3_class(bayesplot::pp_check(slopes), "ggplot")
})

test_that("terms that the data cannot support are named", {
  data <- cbind(grouped, one = "k", row = 1:96)
  expect_error(model_glm(y ~ (1 | one), data), "`one`.*only one level")
  expect_error(model_glm(y ~ (1 | row), data), "`row`.*a level for each row")
  expect_silent(model_glm(n ~ (1 | row), data, poisson()))
  expect_warning(model_glm(y ~ (1 | a) + (x | a), data), "Several terms")
  expect_warning(model_glm(y ~ x, data, prior_sd = prior_exponential(1)), "`prior_sd`")
  expect_error(model_glm(y ~ (x | a), data, prior_cor = 2), "`prior_cor`")
})

test_that("a prior is named when effects or noise absorb what it forbids", {
  model <- model_glm(I(y / 10 + 5 * (a > "d")) ~ (1 | a), grouped, prior_sd = prior_normal(0, 0.05))
  expect_warning(unchecked(atune(model, seed = 1)), "prior_sd", class = "atune_prior_warning")
  model <- model_glm(I(10 * y + 100) ~ x + (1 | a), grouped, prior_intercept = prior_normal(0, 1))
  expect_warning(unchecked(atune(model, seed = 1)), "Intercept", class = "atune_prior_warning")
  expect_silent(atune(model_glm(y ~ x + (1 | a), grouped, prior = prior_normal(0, 2)), seed = 1))
})

test_that("rows without weight or a group count for nothing", {
  more <- rbind(cbind(grouped, w = 1), transform(grouped[1:2, ], a = c("z", NA), y = 99, w = 0:1))
  expect_message(model <- model_glm(y ~ (x | a), more, weights = w), "Dropped 1 row")
  expect_same_model(model, model_glm(y ~ (x | a), grouped))
})

test_that("emmeans and tidy read flat and multilevel fits", {
  skip_if_not_installed("emmeans")
  for (formula in c(n ~ f + poly(x, 2), n ~ f + poly(x, 2) + (1 | a))) {
    fit <- quick(model_glm(formula, grouped, poisson()), draws = 200)
    new <- data.frame(f = c("p", "q"), x = mean(grouped$x))
    draws <- posterior_epred.atune_fit(fit, newdata = new, re.form = NA)
    means <- summary(emmeans::emmeans(fit, "f", type = "response"))
    expect_equal(means$rate, unname(apply(draws, 2, median)), tolerance = 1e-3)
    expect_equal(generics::tidy(fit, "fixed")$estimate, unname(fixef(fit)))
  }
  table <- generics::tidy(slopes, conf.int = TRUE)
  expect_identical(table$term[table$group %in% "a"][3], "cor__(Intercept).x")
  expect_true(all(table$conf.low < table$estimate & table$estimate < table$conf.high))
})
