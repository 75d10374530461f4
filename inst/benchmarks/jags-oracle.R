# Runs of JAGS, and comparisons with them. They need rjags.

rjags::load.module("dic", quiet = TRUE)
rjags::load.module("mix", quiet = TRUE)

# Four chains of JAGS, with their seconds from reading the model to the last draw. Each keeps at
# most 5000 draws. R2jags and jagsUI load the glm module, so that is the default.
run_jags <- function(text, data, monitor, iterations, inits = list(), burn_in = 1000, glm = TRUE) {
  if (glm) {
    rjags::load.module("glm", quiet = TRUE)
    on.exit(rjags::unload.module("glm", quiet = TRUE))
  }
  seeded <- function(chain) c(inits, .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain)
  began <- Sys.time()
  model <- suppressWarnings(rjags::jags.model(
    textConnection(text), data, lapply(1:4, seeded), n.chains = 4, n.adapt = burn_in, quiet = TRUE
  ))
  draws <- rjags::coda.samples(
    model, monitor, iterations, thin = ceiling(iterations / 5000), progress.bar = "none"
  )
  list(draws = draws, seconds = as.numeric(Sys.time() - began, units = "secs"))
}

# For each column, the largest difference of two samples in combined standard errors. It is taken
# over the mass up to the reference's 5%, 50% and 95% quantiles, which exists even where moments do
# not.
mass_errors <- function(fit, reference) {
  one <- function(name) {
    both <- lapply(
      list(fit, reference), function(chains) sapply(chains, function(x) as.numeric(x[, name]))
    )
    error <- function(end) {
      below <- lapply(both, function(x) (x <= end + 1e-9 * abs(end)) + 0)
      shares <- vapply(below, mean, 0)
      sizes <- vapply(
        below, function(x) min(suppressWarnings(posterior::ess_mean(x)), length(x), na.rm = TRUE), 0
      )
      pooled <- sum(shares * sizes) / sum(sizes)
      # One draw more or less must not count as a difference where a value is rare.
      abs(diff(shares)) / sqrt(pooled * (1 - pooled) * sum(1 / sizes) + sum(1 / sizes^2))
    }
    max(vapply(unique(stats::quantile(both[[2]], c(0.05, 0.5, 0.95), type = 1)), error, 0))
  }
  vapply(coda::varnames(reference), one, 0)
}

# The least bulk ESS of these columns, leaving out any that are constant.
least_ess <- function(draws, columns = coda::varnames(draws)) {
  one <- function(name) posterior::ess_bulk(sapply(draws, function(x) as.numeric(x[, name])))
  min(suppressWarnings(vapply(columns, one, 0)), na.rm = TRUE)
}
