# Each feature beside an established package, on public data and with the default priors.

for (package in c("survival", "mgcv", "MASS", "lme4")) skip_if_not_installed(package)
public <- source_benchmark("formula-models.R")
survival_data <- function(name) public$public_data(name, "survival")
Surv <- survival::Surv # nolint: object_name_linter.

test_that("survival models agree with survreg(), and so do their quantiles and curves", {
  lung <- survival_data("lung")
  for (dist in c("exponential", "lognormal", "loglogistic", "weibull")) {
    expect_like_survreg(Surv(time, status) ~ celltype + karno, survival_data("veteran"), dist, 0.7)
    fits <- expect_like_survreg(Surv(time, status) ~ age + sex, lung, dist)
    new <- data.frame(age = c(50, 70), sex = 1:2)
    ours <- predict(fits$ours, new, "quantile", p = c(0.1, 0.5), se.fit = TRUE)
    theirs <- predict(fits$theirs, new, "quantile", p = c(0.1, 0.5), se.fit = TRUE)
    expect_lt(max(abs(ours$fit - theirs$fit) / theirs$se.fit), 0.5)
    expect_equal(c(ours$se.fit), c(theirs$se.fit), tolerance = 0.1)
    curves <- predict(fits$ours, new[1, ], "survival", times = theirs$fit[1, ])
    expect_equal(c(curves), c(0.9, 0.5), tolerance = 0.02)
    expect_equal(sigma(fits$ours), fits$theirs$scale, tolerance = 0.03)
  }
})

test_that("a frailty agrees with the Poisson form of a Weibull model, at its shape", {
  skip_if_not_installed("glmmTMB")
  for (case in list(list("kidney", ~ age + sex + (1 | id)), list("rats", ~ rx + (1 | litter)))) {
    data <- survival_data(case[[1]])
    fit <- fit_of(update(case[[2]], Surv(time, status) ~ .), data, "weibull")
    draws <- as.matrix(fit)
    data$exposure <- median(draws[, "shape"]) * log(data$time)
    theirs <- glmmTMB::glmmTMB(update(case[[2]], status ~ . + offset(exposure)), data, poisson())
    table <- coef(summary(theirs))$cond[-1, , drop = FALSE]
    expect_agrees(-draws[, rownames(table)] * draws[, "shape"], table[, 1], table[, 2])
    spreads <- draws[, startsWith(colnames(draws), "sd_")] * draws[, "shape"]
    expect_lt(abs(median(spreads) - sqrt(c(glmmTMB::VarCorr(theirs)$cond[[1]]))), sd(spreads))
  }
})

test_that("values that are censored on the left or in intervals agree with survreg()", {
  air <- na.omit(airquality)
  air$low <- 20 * floor(air$Ozone / 20)
  expect_like_survreg(Surv(pmax(Ozone, 15), Ozone > 15, type = "left") ~ Temp, air, "gaussian")
  expect_like_survreg(Surv(pmax(mpg, 15), mpg > 15, type = "left") ~ wt, mtcars, "lognormal", 0.7)
  air$from <- replace(air$low, air$low == 0, NA)
  expect_like_survreg(Surv(from, low + 20, type = "interval2") ~ Temp, air, "weibull")
  lung <- survival_data("lung")
  lung$from <- ifelse(lung$status == 2, 90 * floor(lung$time / 90), lung$time)
  lung$to <- ifelse(lung$status == 2, lung$from + 90, NA)
  lung$from[lung$from == 0] <- NA
  expect_like_survreg(Surv(from, to, type = "interval2") ~ sex, lung, "lognormal")
})

test_that("late entry agrees with the Poisson form of an exponential model", {
  heart <- survival::heart
  cgd <- with(survival::cgd, data.frame(start = tstart, stop = tstop, event = status, age))
  for (data in list(heart, cgd)) {
    fit <- fit_of(Surv(start, stop, event) ~ age, data, "exponential")
    table <- coef(summary(glm(event ~ age + offset(log(stop - start)), poisson(), data)))
    expect_agrees(-as.matrix(fit), table[, 1], table[, 2])
  }
})

test_that("zeros, hurdles and truncation agree with glmmTMB", {
  skip_if_not_installed("glmmTMB")
  newts <- glmmTMB::Salamanders
  owls <- glmmTMB::Owls
  calls <- SiblingNegotiation ~ FoodTreatment + offset(log(BroodSize)) + (1 | Nest)
  expect_like_glmmtmb(count ~ mined + (1 | site), newts, poisson(), ziformula = ~mined)
  expect_like_glmmtmb(calls, owls, glmmTMB::nbinom2(), ziformula = ~ FoodTreatment + (1 | Nest))
  expect_like_glmmtmb(count ~ mined + (1 | site), newts, glmmTMB::nbinom1())
  expect_like_glmmtmb(count ~ mined, newts, glmmTMB::truncated_poisson(), ziformula = ~ spp)
  expect_like_glmmtmb(calls, owls, glmmTMB::truncated_nbinom1(), ziformula = ~FoodTreatment)
  expect_like_glmmtmb(NegPerChick ~ FoodTreatment, owls, glmmTMB::ziGamma("log"), ziformula = ~.)
  expect_like_glmmtmb(Days ~ Eth + Age, subset(MASS::quine, Days > 0), glmmTMB::truncated_nbinom2())
  expect_like_glmmtmb(carb ~ wt, mtcars, glmmTMB::truncated_poisson())
})

test_that("predicted spreads and proportions agree with glmmTMB", {
  skip_if_not_installed("glmmTMB")
  expect_like_glmmtmb(
    Reaction ~ Days + (Days | Subject), lme4::sleepstudy, gaussian(), dispformula = ~Days
  )
  expect_like_glmmtmb(Days ~ Eth + Age, MASS::quine, glmmTMB::nbinom2(), dispformula = ~Eth)
  betabinomial <- glmmTMB::betabinomial()
  expect_like_glmmtmb(cbind(incidence, size - incidence) ~ period, lme4::cbpp, betabinomial)
  expect_like_glmmtmb(cbind(ncases, ncontrols) ~ as.integer(alcgp), esoph, betabinomial)
  skip_if_not_installed("glmmTMB", "1.1.5")
  expect_like_glmmtmb(ncases / (ncases + ncontrols) ~ as.integer(alcgp), esoph, glmmTMB::ordbeta())
  expect_like_glmmtmb(Correct / Trials ~ scale(Loud), MASS::OME, glmmTMB::ordbeta())
})

test_that("a beta with zeros and ones agrees with its parts' own fits", {
  skip_if_not_installed("glmmTMB")
  cancers <- with(esoph, data.frame(y = ncases / (ncases + ncontrols), x = as.integer(agegp)))
  for (data in list(cancers, with(MASS::OME, data.frame(y = Correct / Trials, x = Loud)))) {
    fit <- fit_of(y ~ x, data, "zero_one_inflated_beta", ziformula = ~x)
    is_end <- data$y %in% 0:1
    table <- rbind(
      coef(summary(glmmTMB::glmmTMB(y ~ x, data[!is_end, ], glmmTMB::beta_family())))$cond,
      coef(summary(glm(is_end ~ x, binomial(), data)))
    )
    expect_agrees(coefficient_draws(fit), table[, 1], table[, 2])
    expect_mean(fit, function(x) x[, "coi"], (sum(data$y == 1) + 1) / (sum(is_end) + 2))
  }
})

test_that("an ex-Gaussian agrees with its maximum likelihood", {
  for (case in list(list(Ozone ~ Temp, na.omit(airquality)), list(lwt ~ age, MASS::birthwt))) {
    fit <- fit_of(case[[1]], case[[2]], "exgaussian")
    frame <- model.frame(case[[1]], case[[2]])
    design <- model.matrix(case[[1]], frame)
    loss <- \(p) -sum(log(plain_families$exgaussian$d(frame[[1]], design %*% p[1:2], p[3:4])))
    best <- optim(colMeans(as.matrix(fit)), loss, hessian = TRUE, control = list(reltol = 1e-12))
    expect_agrees(as.matrix(fit), best$par, sqrt(diag(solve(best$hessian))), within = 1)
  }
})

test_that("smooths agree with mgcv", {
  fit <- fit_of(accel ~ s(times, k = 20), MASS::mcycle, dispformula = ~ s(times))
  theirs <- mgcv::gam(list(accel ~ s(times, k = 20), ~ s(times)), mgcv::gaulss(b = 0), MASS::mcycle)
  expect_like_gam(fit, theirs)
  expect_like_gam(fit, theirs, "sigma", 2, within = 0.6)
  regions <- list(polys = public$public_data("columb.polys", "mgcv"))
  cases <- list(
    list(Ozone ~ s(Temp, bs = "cr") + s(Wind, bs = "ps"), na.omit(airquality), Gamma("log")),
    list(uptake ~ Type + s(conc, by = Type, k = 5), CO2, gaussian()),
    list(weight ~ Diet + s(Time, by = Diet, k = 5), ChickWeight, Gamma("log")),
    list(log(Ozone) ~ t2(Temp, Wind, k = 4), na.omit(airquality), gaussian()),
    list(z ~ t2(x, y, k = 4), MASS::topo, gaussian()),
    list(depth ~ s(long, lat, k = 40), quakes, gaussian()),
    list(crime ~ s(district, bs = "mrf", k = 20, xt = regions),
         public$public_data("columb", "mgcv"), gaussian())
  )
  for (case in cases) {
    theirs <- mgcv::gam(case[[1]], case[[3]], case[[2]], method = "REML")
    expect_like_gam(fit_of(case[[1]], case[[2]], case[[3]]), theirs)
  }
})

test_that("meta-analyses agree with metafor, and so do their intervals for a new study", {
  skip_if_not_installed("metafor")
  bcg <- public$bcg_trials()
  schools <- metadat::dat.konstantopoulos2011
  pairs <- list(
    list(fit_of(yi ~ ablat, bcg, se = sei),
         metafor::rma(yi ~ ablat, sei = sei, data = bcg, method = "EE")),
    list(fit_of(yi ~ (1 | trial), bcg, se = sei),
         metafor::rma(yi, sei = sei, data = bcg, test = "t")),
    list(
      fit_of(yi ~ (1 | district / school), schools, se = sqrt(vi)),
      metafor::rma.mv(yi, vi, random = ~ 1 | district / school, data = schools, test = "t")
    )
  )
  for (pair in pairs) expect_agrees(coefficient_draws(pair[[1]]), coef(pair[[2]]), pair[[2]]$se)
  new <- data.frame(trial = NA, district = NA, school = NA)
  for (pair in pairs[-1]) {
    expect_message(ours <- predict(pair[[1]], new, interval = "prediction", seed = 1), "true")
    theirs <- unlist(as.data.frame(predict(pair[[2]]))[c("pred", "pi.lb", "pi.ub")])
    expect_lt(max(abs(ours - theirs)) / diff(theirs[2:3]), 0.1)
  }
})
