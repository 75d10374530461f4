# What users do with zeros, spreads, censoring, smooths, known errors and priors alone.

for (package in c("survival", "mgcv", "MASS")) skip_if_not_installed(package)

sites <- withr::with_seed(1, {
  data <- data.frame(x = runif(120), f = gl(2, 1, 120, c("a", "b")), g = gl(10, 12), e = 1:2)
  eta <- sin(5 * data$x) + rnorm(10, 0, 0.4)[data$g]
  time <- rweibull(120, 1.5, exp(eta))
  cbind(
    data, n = rpois(120, data$e * exp(1 + eta)) * (runif(120) > c(0.2, 0.5)),
    s = runif(120, 0.2, 1), y = eta + rnorm(120, 0, c(0.2, 0.6)),
    time = pmin(time, 2), status = 1 + (time < 2)
  )
})

zeros <- atune(seed = 1, model_glm(
  n ~ f + s(x, k = 6) + offset(log(e)) + (1 | g), sites, negative_binomial(),
  ziformula = ~ f + (1 | g), dispformula = ~f
))
times <- atune(model_glm(Surv(time, status) ~ x + f + (1 | g), sites, "weibull"), seed = 1)

test_that("each part is predicted, and the mean is made of them", {
  new <- sites[1:4, ]
  part <- function(dpar) posterior_epred.atune_fit(zeros, new, dpar = dpar)
  expect_equal(part(NULL), part("mu") * (1 - part("zi")))
  expect_equal(part("shape"), exp(posterior_linpred.atune_fit(zeros, newdata = new, dpar = "disp")))
  expect_equal(predict(zeros, new, "zprob"), colMeans(part("zi")))
  # A part needs only its own variables.
  expect_equal(predict(zeros, new["f"], "disp"), colMeans(part("disp")))
  expect_error(predict(times, type = "zprob"), "ziformula")
  expect_identical(sigma(zeros), NA_real_)
  expect_named(ranef(zeros)$g, c("(Intercept)", "zi_(Intercept)"))
  expect_equal(coef(zeros)$g[["zi_(Intercept)"]],
               ranef(zeros)$g[[2]] + fixef(zeros)[["zi_(Intercept)"]])
  expect_equal(sd(residuals(zeros, "pearson")), 1, tolerance = 0.25)
})

test_that("means for a new level are those over its random effects in every part", {
  new <- transform(sites[rep(1, 40), ], g = NA)
  for (dpar in list(NULL, "zi", "mu")) {
    draws <- withr::with_seed(1, posterior_epred.atune_fit(zeros, new, dpar = dpar))
    mean <- predict(zeros, new[1, ], scale_of_dpar(zeros, dpar, FALSE))
    expect_lt(abs(mean - mean(draws)), 4.5 * sd(draws) / sqrt(length(draws)))
  }
  replicated <- posterior_predict.atune_fit(times, new, seed = 1)
  curve <- predict(times, new[1, ], "survival", times = c(0, 0.5, 2), interval = "confidence")
  expect_equal(c(curve$fit), c(1, mean(replicated > 0.5), mean(replicated > 2)), tolerance = 0.01)
  quantiles <- predict(times, new[1, ], "quantile", p = c(0.1, 0.9))
  expect_equal(c(predict(times, new[1, ], "survival", times = c(quantiles))), c(0.9, 0.1),
               tolerance = 0.01)
  expect_true(all(curve$lwr <= curve$fit & curve$fit <= curve$upr))
})

test_that("emmeans, ggeffects and tidy() reach each part", {
  for (package in c("emmeans", "ggeffects", "generics")) skip_if_not_installed(package)
  grid <- data.frame(f = c("a", "b"), x = 0.3, e = 2)
  ours <- function(dpar) {
    apply(posterior_epred.atune_fit(zeros, grid, dpar = dpar, re.form = NA), 2, median)
  }
  means <- function(...) {
    summary(emmeans::emmeans(zeros, "f", at = grid[1, -1], type = "response", ...))[[2]]
  }
  expect_equal(means(), ours("mu"), tolerance = 1e-6)
  expect_equal(means(component = "zi"), ours("zi"), tolerance = 1e-6)
  expect_equal(means(dpar = "shape"), ours("disp"), tolerance = 1e-6)
  expect_equal(means(component = "response"), ours(NULL))
  effects <- function(...) {
    suppressMessages(ggeffects::ggpredict(zeros, "f", condition = c(x = 0.3, e = 2), ...))$predicted
  }
  expect_equal(effects(), ours("mu"))
  expect_equal(effects(type = "zero_inflated"), ours(NULL))
  expect_equal(effects(type = "zi_prob"), ours("zi"))
  expect_equal(means(mode = "count"), ours("mu"))
  expect_equal(means(mode = "prob0"), ours("zi"))
  table <- generics::tidy(zeros)
  expect_identical(table$component[table$term == "zi_fb"], "zi")
  expect_identical(table$component[table$term == "sd__zi_(Intercept)"], "zi")
  expect_false(any(startsWith(table$term, "r_")))
})

test_that("update() keeps and changes each part, also after saving", {
  saved <- unserialize(serialize(zeros, NULL))
  again <- function(...) coda::varnames(unchecked(update(saved, ..., draws = 10, warmup = 20)))
  expect_identical(again(), coda::varnames(zeros))
  expect_setequal(setdiff(again(ziformula = ~ . + x), again()), "zi_x")
  expect_no_match(again(. ~ . - s(x, k = 6), ziformula = ~0, dispformula = NULL), "zi_|disp_|s\\(")
  expect_identical(as.matrix(sample_more(saved, 5)), as.matrix(sample_more(zeros, 5)))
  local_model <- function(size, side) model_glm(y ~ s(x, k = size), sites, dispformula = side)
  side <- local({
    power <- 2
    ~ I(x^power)
  })
  fit <- quick(local_model(5, side))
  expect_identical(coda::varnames(unchecked(update(fit))), coda::varnames(fit))
  spread <- unchecked(update(times, dispformula = ~ . + e, draws = 10))
  expect_identical(names(fixef(spread))[-(1:3)], c("disp_(Intercept)", "disp_e"))
  bend <- function(x) x
  side <- local({
    bend <- function(x) x^2
    ~ bend(x)
  })
  expect_equal(model_glm(y ~ 1, sites, dispformula = side)$parts$disp$design[, 2], sites$x^2)
  known <- quick(model_glm(y ~ 1 + (1 | g), sites, se = s))
  expect_identical(fit_record(unchecked(update(known, se = 2 * s)))$model$rows$se, 2 * sites$s)
})

test_that("checks of censored data never take a limit for a value", {
  skip_if_not_installed("bayesplot")
  expect_error(residuals(times), "censored")
  expect_error(bayes_R2.atune_fit(times), "censored")
  expect_message(plot <- bayesplot::pp_check(times, "scatter_avg", seed = 1), "Each censored")
  expect_true(all((plot$data$y_obs > 2) == (sites$status == 1)))
})

test_that("the prior alone has the stated priors, however heavy their tails", {
  model <- model_glm(
    n ~ x + (x + s | g), sites, poisson(), ziformula = ~f, prior_only = TRUE,
    prior = list(x = prior_cauchy(1, 2), "(Intercept)" = prior_normal(3, 1)),
    prior_sd = prior_cauchy(0, 1), prior_cor = prior_lkj(2)
  )
  fit <- expect_silent(atune(model, seed = 1))
  uniforms <- list(
    function(x) pcauchy(x[, "x"], 1, 2), function(x) pnorm(x[, 1], 3),
    function(x) pnorm(x[, "zi_fb"], 0, 2.5), function(x) 2 * pcauchy(x[, "sd_g[x]"]) - 1,
    function(x) pnorm(x[, "zi_(Intercept)"] + x[, "zi_fb"] / 2, 0, 2.5),
    function(x) pbeta((x[, "cor_g[x,s]"] + 1) / 2, 2.5, 2.5),
    function(x) pnorm(x[, "r_g[3,s]"] / x[, "sd_g[s]"])
  )
  for (uniform in uniforms) {
    for (p in c(0.05, 0.5, 0.95)) expect_mean(fit, function(x) uniform(x) < p, p)
  }
  expect_identical(dim(posterior_predict.atune_fit(fit, draws = 5)), c(5L, 120L))
  expect_error(loo.atune_fit(fit), "prior alone")
  expect_error(atune(model, init = fit[[1]][1, ]), "no start")
  expect_identical(prior_summary.atune_model(model), prior_summary.atune_fit(fit))
})

test_that("default priors follow the units of the response and the predictors", {
  scaled <- transform(sites, time = 1000 * time, y = 1000 * y, x = x / 50, s = 1000 * s)
  same <- function(names, factor, ...) {
    call <- substitute(model_glm(..., prior_only = TRUE))
    fits <- lapply(list(sites, scaled), function(data) quick(eval(`[[<-`(call, "data", data))))
    expect_equal(as.matrix(fits[[1]])[, names] * factor, as.matrix(fits[[2]])[, names])
  }
  same("x", 50, Surv(time, status) ~ x, family = "lognormal")
  same("shape", 1, Surv(time, status) ~ x, family = "weibull")
  same(c("sigma", "beta"), 1000, y ~ x, family = "exgaussian")
  same("disp_x", 50, y ~ x, dispformula = ~x)
  same("sd_g[(Intercept)]", 1000, y ~ (1 | g), se = s)
})

test_that("priors take no scale from visits, and one for all coefficients leaves smooths alone", {
  visited <- transform(sites, visit = 1 + x / 10, is_over = time < 1)
  model <- model_glm(
    Surv(ifelse(is_over, NA, visit), ifelse(is_over, visit, NA), type = "interval2") ~ f, visited,
    "weibull"
  )
  expect_gt(model$priors$fb$sd, 4)
  priors <- function(...) model_glm(y ~ f + s(x), sites, ...)$priors
  expect_identical(priors(prior = prior_normal(0, 1:2))[3:5], priors()[3:5])
  expect_identical(priors(prior = prior_normal(0, 2))$fb$sd, 2)
})

test_that("a prior that overrules the data is named in any part", {
  warns <- function(name, ...) {
    expect_warning(
      quick(model_glm(..., data = sites), draws = 300, warmup = 300), name, fixed = TRUE,
      class = "atune_prior_warning"
    )
  }
  tight <- prior_normal(4, 0.01)
  warns("`disp_fb` far below", y ~ s(x), dispformula = ~f, prior = list(disp_f = tight))
  warns("`x` far", Surv(time, status) ~ x, family = "weibull", prior = list(x = tight))
  warns("`shape` far below", time ~ x, family = "weibull", prior_aux = prior_normal(9, 0.01))
})

test_that("each kind of smooth is plotted", {
  withr::local_pdf(NULL)
  model <- model_glm(
    y ~ f + s(x, by = f, k = 5) + t2(x, s, k = 3) + s(g, bs = "re") + s(s, f, bs = "fs", k = 4) +
      s(time, by = e, k = 4), sites
  )
  fit <- suppressWarnings(quick(model))
  expect_silent(plot(fit))
  expect_silent(plot(fit, variables = "s(x):fa"))
  parts <- regression_parts(model)
  draws <- pooled_draws(fit)
  smooths <- sum_over(model$smooths, \(smooth) parts$smooth_values(smooth, draws, smooth$data))
  expect_equal(smooths + draws[, 1] + outer(draws[, 2], sites$f == "b"),
               posterior_linpred.atune_fit(fit))
  expect_error(plot(times, "smooths"), "no smooth")
})

test_that("times and entries of exactly one or zero count as any others do", {
  at <- \(data, ...) log_density(model_glm(Surv(start, time, status) ~ x, data, ...), 1:2 / 3)
  whole <- transform(sites, start = 1, time = 1 + ceiling(time))
  expect_equal(at(whole, "exponential"), at(transform(whole, start = 1 - 1e-12), "exponential"))
  one <- data.frame(time = 1 + 0:1 * 1e-12, status = 2, x = 0.5, f = "a", g = 1)
  expect_equal(log_lik.atune_fit(times, one[1, ]), log_lik.atune_fit(times, one[2, ]))
  # With a hurdle, to lie above zero is news.
  data <- transform(sites, time = replace(time, 1:9, 0), status = replace(status, 1:8, 1:2))
  model <- model_glm(Surv(time, status) ~ 1, data, "weibull", ziformula = ~1)
  fit <- expect_silent(atune(model, seed = 1))
  zero <- posterior_epred.atune_fit(fit, dpar = "zi")[, 1]
  expect_equal(log_lik.atune_fit(fit)[, 1:2], log(cbind(1 - zero, zero)), ignore_attr = TRUE)
})

test_that("a row's results depend on no other row, weight or predictor that should not count", {
  fit <- quick(model_glm(Surv(y, status - 1) ~ 1, sites, weights = e^4))
  curves <- predict(fit, type = "survival", times = 1)
  expect_equal(curves[1, ], curves[2, ])
  new <- data.frame(y = 0, status = 2:3, e = 1)
  expect_equal(log_lik.atune_fit(fit, new), cbind(log_lik.atune_fit(fit, new[1, ]), NA))
  expect_true(all(is.na(posterior_predict.atune_fit(zeros, transform(sites[1, ], x = NA)))))
  fit <- quick(model_glm(n ~ x + (x | g), sites, poisson(), ziformula = ~ (1 | g)))
  new <- transform(sites, x = 0)
  expect_equal(predict(fit, new, re.form = ~ (1 | g)), predict(fit, new))
})

test_that("emmeans holds an offset argument at its mean in the whole mean too", {
  skip_if_not_installed("emmeans")
  fit <- quick(model_glm(n ~ f, sites, poisson(), offset = log(e), ziformula = ~1))
  means <- posterior_epred.atune_fit(fit, data.frame(f = c("a", "b"), e = sqrt(2)))
  table <- summary(emmeans::emmeans(fit, "f", component = "response"))
  expect_equal(table[[2]], apply(means, 2, median))
  expect_error(emmeans::emmeans(fit, "f", component = "response", offset = 0), "`at`")
})

test_that("what cannot be fitted is refused, with the way to write it", {
  refused <- function(text, ...) {
    call <- substitute(model_glm(..., data = sites))
    expect_error(eval(call), text, fixed = TRUE, class = "atune_input_error")
  }
  refused("Surv(time, event)", time | cens(status) ~ x)
  refused("argument `se`", y | se(s) ~ x)
  refused("`dispformula = ~ x`", bf(y ~ x, sigma ~ x))
  refused("\"truncated_poisson\", ziformula", n ~ x, family = "hurdle_poisson")
  refused("`ziformula = ~ 1`", n ~ x, family = "lognormal")
  refused("`ziformula = ~ 1`", n ~ x, family = "truncated_poisson")
  refused("`ziformula` must be", n ~ x, family = poisson(), ziformula = n ~ x)
  refused("`dispformula` has `te(x, s)`", y ~ x, dispformula = ~ te(x, s))
  refused("`dispformula` does not suit", n ~ x, family = poisson(), dispformula = ~x)
  refused("`se` must be", y ~ x, se = y)
  refused("`se` does not suit", n ~ x, family = poisson(), se = s)
  refused("continuous one", Surv(n, status) ~ x, family = poisson())
  refused("status == 2", Surv(time, status + (x > 0.5) - 1) ~ x, family = "weibull")
  refused("several kinds", Surv(time, g) ~ x, family = "weibull")
  refused("between 0 and 1", Surv(time, status > 2) ~ x, family = "beta")
  refused("one trial", status - 1 ~ x, family = "beta_binomial")
  refused("`I()`", y ~ s(x^2))
  refused("overlap", y ~ s(x, bs = "ad", k = 20))
  refused("limit is 2000", y ~ s(x, k = 1e6))
  refused("mgcv says", y ~ s(e))
  refused("has a factor", y ~ s(g))
  refused("only zeros", 0 * n ~ x, family = poisson(), ziformula = ~1)
  expect_warning(model_glm(time ~ (I(x + 2000) | g), sites, "weibull"), "Centre the predictor")
})

test_that("a smooth is whitened where each row has a spread of its own", {
  model <- model_glm(accel ~ s(times, k = 20), MASS::mcycle, dispformula = ~ s(times))
  fit <- expect_silent(atune(model, seed = 1))
  # Each chain chooses for itself. With a factor for each row, none would pay, and a draw takes 140.
  expect_true(30 %in% tuned_settings(fit)$whitened)
  expect_lt(mean(sampler_stats(fit)$gradients), 50)
})
