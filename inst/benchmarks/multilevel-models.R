# lme4's examples, and the same models for stan/multilevel.stan.

multilevel_cases <- alist(
  sleepstudy = list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, gaussian()),
  Dyestuff2 = list(Yield ~ 1 + (1 | Batch), lme4::Dyestuff2, gaussian()),
  Penicillin = list(diameter ~ (1 | plate) + (1 | sample), lme4::Penicillin, gaussian()),
  Pastes = list(strength ~ (1 | batch / cask), lme4::Pastes, gaussian()),
  cbpp = list(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial()),
  grouseticks = list(
    TICKS ~ YEAR + cHEIGHT + (1 | BROOD) + (1 | INDEX) + (1 | LOCATION), lme4::grouseticks,
    poisson()
  ),
  Contraception = list(
    use ~ age + I(age^2) + urban + livch + (urban | district), mlmRev::Contraception, binomial()
  ),
  VerbAgg = list(
    r2 ~ Anger + Gender + btype + situ + (1 | id) + (1 | item), lme4::VerbAgg, binomial()
  )
)

multilevel_stan_data <- function(model) {
  terms <- model$groups
  of <- function(items, name) unname(unlist(lapply(items, `[[`, name)))
  width <- lengths(lapply(terms, `[[`, "names"))
  levels <- lengths(lapply(terms, `[[`, "levels"))
  groups <- rep(lapply(terms, function(term) match(term$keys, term$known)), width)
  coefficients <- model$priors[seq_len(ncol(model$design))]
  list(
    centred = 0,
    family = match(model$likelihood, c("gaussian", "logit", "poisson")), N = nrow(model$design),
    K = ncol(model$design) - 1, T = length(terms), W = sum(width), Q = sum(width * levels),
    X = model$design[, -1, drop = FALSE], centres = array(as.double(model$centres)),
    y = model$rows$y, count = round(model$rows$y), trials = model$rows$trials,
    width = array(width), levels = array(levels),
    effect = do.call(rbind, groups) + utils::head(cumsum(c(0, rep(levels, width))), -1),
    Z = t(do.call(cbind, lapply(terms, `[[`, "design"))),
    prior_mean = array(of(coefficients, "mean")), prior_sd = array(of(coefficients, "sd")),
    sd_rate = array(of(model$sd_priors, "rate")), sigma_rate = c(model$priors$sigma$rate, 1)[1]
  )
}

multilevel_stan_names <- c("beta", "sigma", "sds", "cors", "effects")

# The columns of a fit, in the order of those.
in_stan_order <- function(model) {
  columns <- function(part) unlist(lapply(model$groups, `[[`, part))
  c(seq_along(model$priors), columns("sds"), columns("correlations"), columns("effects"))
}
