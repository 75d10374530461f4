# Regressions beyond the plain families, on public data. Each case has the arguments of model_glm(),
# and brms's formula and family for the same model.

public_data <- function(name, package) {
  home <- new.env()
  # survival keeps several data sets in one file.
  suppressWarnings(utils::data(list = c(name, "cancer"), package = package, envir = home))
  home[[name]]
}

bcg_trials <- function() {
  trials <- public_data("dat.bcg", "metadat")
  treated <- trials$tpos + trials$tneg
  controls <- trials$cpos + trials$cneg
  trials$yi <- log(trials$tpos / treated) - log(trials$cpos / controls)
  trials$sei <- sqrt(1 / trials$tpos - 1 / treated + 1 / trials$cpos - 1 / controls)
  trials
}

formula_cases <- function() {
  lung <- public_data("lung", "survival")
  list(
    Salamanders = list(
      ours = list(
        count ~ spp + mined + (1 | site), public_data("Salamanders", "glmmTMB"), "nbinom2",
        ziformula = ~ spp + mined
      ),
      formula = list(count ~ spp + mined + (1 | site), zi ~ spp + mined),
      family = "zero_inflated_negbinomial"
    ),
    lung = list(
      ours = list(
        Surv(time, status) ~ age + sex + ph.ecog, lung[!is.na(lung$ph.ecog), ], "weibull"
      ),
      formula = list(time | cens(2 - status) ~ age + sex + ph.ecog), family = "weibull"
    ),
    kidney = list(
      ours = list(
        Surv(time, status) ~ age + sex + disease + (1 | id), public_data("kidney", "survival"),
        "weibull"
      ),
      formula = list(time | cens(1 - status) ~ age + sex + disease + (1 | id)), family = "weibull"
    ),
    mcycle = list(
      ours = list(
        accel ~ s(times, k = 20), public_data("mcycle", "MASS"), dispformula = ~ s(times)
      ),
      formula = list(accel ~ s(times, k = 20), sigma ~ s(times)), family = "gaussian"
    ),
    BCG = list(
      ours = list(yi ~ 1 + (1 | trial), bcg_trials(), se = quote(sei)),
      formula = list(yi | se(sei) ~ 1 + (1 | trial)), family = "gaussian"
    )
  )
}
