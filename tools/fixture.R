# Saves small models and fits in the current format, as a fixture that later versions must read.
# Run it once for each new format, and never overwrite a released one.

library(atune)

custom <- local({
  centre <- 2
  model_custom(function(x) -sum((x - centre)^2), NULL, c("a", "b"), lower = c(b = 0),
               derived = function(x) c(total = sum(x)))
})
blocks <- model_custom(
  function(p) sum(log(p$w)) - sum(diag(p$S)),
  parameters = list(w = par_simplex(3), S = par_covariance(2))
)
funnel <- model_custom(
  function(x) sum(dnorm(x, 0, c(3, rep(exp(x[1] / 2), 3)), log = TRUE)), parameters = 4
)
tailed <- model_custom(
  function(x) log(0.95 * exp(-sum(x^2) / 2) + 0.05 * exp(-sum(x^2) / 50) / 25), parameters = 2
)
series <- model_custom(function(x) {
  sum(dnorm(diff(c(0, x[-1])), 0, x[1], log = TRUE), -x[1]) +
    sum(dpois(1:20 %% 4, exp(x[-1]), log = TRUE))
}, parameters = 21, lower = c(`theta[1]` = 0))
# It has each way in which a node comes from the sampler's parameters.
jags <- model_jags(
  "a ~ dunif(0, 1); b ~ dunif(a, 2); c ~ dnorm(0, 1) T(, a); w ~ ddirch(c(1, 2)); W ~ dwish(R, 3)
   for (k in 1:2) { u[k] ~ dnorm(0, 1) }; m <- sort(u); z ~ dcat(w); N ~ dpois(b)
   y[1] ~ dnorm(m[z] + c, W[1, 1]); y[2] ~ dbin(a, N); t ~ dexp(b); y[3] ~ dinterval(t, 2)",
  list(y = c(0.5, 2, 1), R = diag(2)), c("b", "c", "u", "z", "N", "t", "deviance")
)
modes <- model_custom(\(x) log(dnorm(x, -4, 0.5) + dnorm(x, 5)), parameters = 1)
cases <- list(
  list(modes, sampler_auto(), draws = 20, warmup = 200),
  list(jags, sampler_auto()),
  list(model_glm(mpg ~ wt, mtcars), sampler_auto("dense")),
  list(model_glm(carb ~ factor(am), mtcars, negative_binomial()), sampler_auto("low_rank")),
  list(model_sir(influenza$in_bed, 763), sampler_ghmc(noise = "step")),
  list(
    model_cell_adhesion(simulate_cell_adhesion(cells = 10, times = 0:1, seed = 1)), sampler_auto()
  ),
  list(model_gaussian(1:2), sampler_random_walk()),
  list(model_banana(1:3), sampler_hmc()),
  list(custom, sampler_auto()),
  list(model_glm(mpg ~ wt + (wt | cyl), mtcars), sampler_auto()),
  list(model_glm(ordered(gear) ~ drat, mtcars, ordered_logistic()), sampler_auto()),
  list(blocks, sampler_auto()),
  list(model_glm(mpg ~ I(wt + 2000) + (I(wt + 2000) | cyl), mtcars), sampler_auto()),
  list(model_glm(vs ~ 1 + (1 | carb), mtcars, binomial()), sampler_auto()),
  list(model_glm(
    carb ~ s(wt, k = 4) + (drat + am | cyl), mtcars, "nbinom1", ziformula = ~1, dispformula = ~am
  ), sampler_auto()),
  list(model_glm(Surv(drat, mpg, am) ~ wt, mtcars, "weibull"), sampler_auto()),
  list(model_glm(mpg ~ (1 | cyl), mtcars, se = wt, prior_only = TRUE), sampler_auto()),
  list(series, sampler_auto(), warmup = 1000),
  list(tailed, sampler_auto(), warmup = 1000),
  list(funnel, sampler_auto(), warmup = 1000),
  list(model_glm(hp ~ wt + qsec, mtcars, poisson()), sampler_auto("dense"), warmup = 1000)
)
fixture <- suppressWarnings(lapply(cases, function(case) {
  fit <- atune(case[[1]], max(case$draws, 5), max(case$warmup, 100), 1, case[[2]], seed = 1)
  list(model = case[[1]], fit = fit, continued = as.matrix(sample_more(fit, 2)))
}))
# The long warm-ups are there for states with whitened effects, leaps, learned coordinates and a
# rotation.
tuned <- lapply(utils::tail(fixture, 4), function(saved) tuned_settings(saved$fit))
stopifnot(
  "mode" %in% names(sampler_stats(fixture[[1]]$fit)),
  tuned[[1]]$whitened > 0, tuned[[2]]$leaps > 1, !is.na(tuned[[3]]$drivers),
  startsWith(tuned[[4]]$integrator, "rotation")
)
file <- sprintf("tests/testthat/fixtures/format-%d.rds", custom$format)
stopifnot(!file.exists(file))
saveRDS(fixture, file, compress = "xz")
