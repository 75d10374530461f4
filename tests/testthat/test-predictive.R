for (package in c("rstantools", "loo", "bayesplot")) skip_if_not_installed(package)

flat <- plots_fit(y ~ x + factor(dose))
classical <- lm(y ~ x + factor(dose), plots)
grouped <- plots_fit(y ~ arm + x + (x | site))
trials <- plots_fit(cbind(hits, tries - hits) ~ x + (1 | site), family = binomial)
ordinal <- plots_fit(score ~ arm + x + offset(dose / 5), family = ordered_logistic)
left_out <- residuals(classical) / (1 - hatvalues(classical))

test_that("the shares of explained variance are those of lm()", {
  expect_near(median(rstantools::bayes_R2(flat)), summary(classical)$r.squared, 0.02)
  expect_near(
    median(rstantools::bayes_R2(plots_fit(log(y + 1) ~ arm, weights = dose^3))),
    summary(lm(log(y + 1) ~ arm, plots, weights = dose^3))$r.squared, 0.02
  )
  expect_near(
    median(suppressWarnings(rstantools::loo_R2(flat))), 1 - var(left_out) / var(plots$y), 0.02
  )
  chances <- rstantools::posterior_epred(trials)[1, ]
  explained <- var(chances * plots$tries)
  expect_equal(
    rstantools::bayes_R2(trials)[1],
    explained / (explained + mean(plots$tries * chances * (1 - chances)))
  )
})

test_that("predictive intervals and errors are in the response's units", {
  expect_near(
    colMeans(rstantools::predictive_interval(flat, 0.8, seed = 1)),
    colMeans(predict(classical, plots, interval = "prediction", level = 0.8)[, 2:3]), 0.2
  )
  replicated <- rstantools::posterior_predict(trials, plots[1:4, ], ndraws = 3, seed = 1)
  expect_equal(
    t(rstantools::predictive_error(trials, plots[1:4, ], ndraws = 3, seed = 1)),
    plots$hits[1:4] - t(replicated)
  )
  errors <- rstantools::predictive_error(ordinal, seed = 1)
  expect_true(all((plots$score - t(errors)) %in% plots$score))
  expect_error(rstantools::predictive_interval(quick(model_gaussian(1))), "no observations")
})

test_that("leave-one-out predictions are those of lm()", {
  psis <- suppressWarnings(loo::loo(flat, save_psis = TRUE))$psis_object
  means <- rstantools::loo_linpred(flat, psis_object = psis)$value
  expect_near(means, unname(plots$y - left_out), 0.4)
  ends <- rstantools::loo_predictive_interval(flat, 0.5, psis_object = psis, seed = 1)$value
  expect_near(colMeans(ends - means), c(-1, 1) * qnorm(0.75) * sigma(classical), 0.2)
  expect_near(
    rstantools::loo_pit(flat, psis_object = psis, seed = 1), pnorm(rstudent(classical)), 0.1
  )
})

test_that("a model shows its priors before it is fitted", {
  model <- model_glm(y ~ x + factor(dose), plots)
  expect_identical(rstantools::prior_summary(model), rstantools::prior_summary(flat))
  expect_error(rstantools::prior_summary(normal_model()), "log density")
  expect_error(rstantools::bayes_R2(model), "no draws yet")
})

test_that("kfold() predicts each fold from the others", {
  folds <- ifelse(plots$x > 0.5, "high", "low")
  got <- unchecked(loo::kfold(flat, folds = folds, seed = 1))
  exact <- function(out) {
    refit <- lm(y ~ x + factor(dose), plots[!out, ])
    new <- predict(refit, plots[out, ], se.fit = TRUE)
    scale <- sqrt(new$se.fit^2 + sigma(refit)^2)
    dt((plots$y[out] - new$fit) / scale, refit$df.residual, log = TRUE) - log(scale)
  }
  expected <- unsplit(list(exact(folds == "high"), exact(folds == "low")), folds)
  expect_lt(mean(abs(got$pointwise[, "elpd_kfold"] - expected)), 0.03)
  expect_output(print(got), "2-fold")
  expect_silent(loo::loo_compare(got, got))
})

test_that("kfold() leaves out whole groups, whose effects are then unknown", {
  got <- unchecked(
    loo::kfold(grouped, 2, folds = "grouped", group = "site", save_fits = TRUE, seed = 1)
  )
  expect_true(all(tapply(got$folds, plots$site, sd) == 0))
  refit <- got$fits[[1, "fit"]]
  out <- got$fits[[1, "omitted"]]
  expect_identical(nobs(refit), 80L)
  draws <- as.matrix(refit)
  unseen <- draws[, sprintf("r_site[%s,(Intercept)]", unique(plots$site[out]))]
  expect_near(sd(unseen / draws[, "sd_site[(Intercept)]"]), 1, 0.1)
  expect_equal(
    got$pointwise[out, "elpd_kfold"], log(colMeans(exp(rstantools::log_lik(refit, plots[out, ]))))
  )
  observed <- observed_prediction(grouped)
  spread <- table(make_folds("stratified", 5, "site", grouped, observed), plots$site)
  expect_true(all(spread == 2))
})

test_that("kfold() names what is wrong", {
  expect_error(loo::kfold(flat, K = 1), "`K`")
  expect_error(loo::kfold(flat, folds = 1:3), "`folds`")
  expect_error(loo::kfold(flat, group = "site"), "`group`")
  expect_error(loo::kfold(flat, Ksub = 2), "`Ksub`")
  expect_error(loo::kfold(quick(model_banana(1:3))), "cannot be refitted")
})

test_that("pp_check() takes the spellings of brms", {
  check <- function(fit, ...) bayesplot::pp_check(fit, ..., seed = 1)
  expect_identical(
    expect_silent(check(flat, type = "stat", stat = "sd", ndraws = 9))$data,
    check(flat, "stat", 9, stat = "sd")$data
  )
  by_name <- check(grouped, type = "intervals_grouped", group = "arm", x = "x")$data
  expect_equal(by_name[c("group", "x")], plots[c("arm", "x")], ignore_attr = TRUE)
  new <- transform(plots[1:6, ], x = replace(x, 2, NA))
  shown <- check(grouped, type = "intervals", newdata = new, x = "hours", re_formula = NA)$data
  expect_equal(shown[c("y_obs", "x")], new[-2, c("y", "hours")], ignore_attr = TRUE)
  expect_setequal(check(ordinal, type = "hist")$data$value, plots$score)
  expect_s3_class(suppressWarnings(check(flat, type = "loo_intervals")), "ggplot")
  expect_error(check(flat, type = "loo_intervals", newdata = plots), "`newdata`")
  expect_error(check(flat, type = "stat_grouped", group = "site"), "`group`")
  expect_error(check(flat, type = "nothing"), "`type`")
})
