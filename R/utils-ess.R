# Effective sample sizes and convergence, for a list of matrices with a row per draw.

# A constant column, such as a fixed derived value, says nothing of the sampler.
varying_columns <- function(chains) {
  kept <- apply(do.call(rbind, chains), 2, function(x) all(is.finite(x)) && any(x != x[1]))
  lapply(chains, function(chain) chain[, kept, drop = FALSE])
}

# coda and posterior take a tiny spread for none.
standardise <- function(chains) {
  pooled <- do.call(rbind, chains)
  spread <- vapply(seq_len(ncol(pooled)), function(j) diff(range(pooled[, j])), 0)
  lapply(chains, function(chain) t((t(chain) - pooled[1, ]) / spread))
}

# The same for a measure of one variable. `power` is that of the variable's unit in the result.
unitless <- function(measure, power = 0) {
  function(x) {
    spread <- if (all(is.finite(x))) max(x) - min(x) else 0
    if (spread > 0 && spread < Inf) measure((x - x[1]) / spread) * spread^power else measure(x)
  }
}

worst_case_ess <- function(chains) {
  lowest <- function(j) {
    x <- column_of(chains, j)
    ess <- c(posterior::ess_bulk(x), posterior::ess_tail(x), posterior::ess_basic((x - mean(x))^2))
    if (all(is.na(ess))) NA_real_ else min(ess, na.rm = TRUE)
  }
  each <- without_ess_cap(vapply(seq_len(ncol(chains[[1]])), lowest, 0))
  if (length(each)) min(each) else NA_real_
}

convergence_point <- function(chains, threshold, overall) {
  dim <- ncol(chains[[1]])
  if (length(chains) < 2 || dim == 0) {
    return(NA_real_)
  }
  # coda forms the covariance of all columns that it is given, so it gets a few at a time.
  psrf <- function(columns, draws) {
    part <- lapply(chains, function(chain) coda::mcmc(chain[seq_len(draws), columns, drop = FALSE]))
    coda::gelman.diag(part, autoburnin = FALSE, multivariate = FALSE)$psrf[, 1]
  }
  # coda's factor is never below this quick one, so most lengths need not be put to coda.
  sums <- list(draws = 0, plain = 0, squares = 0)
  lower_bound <- function(draws) {
    new <- lapply(chains, function(chain) chain[(sums$draws + 1):draws, , drop = FALSE])
    added <- function(f) matrix(vapply(new, function(x) colSums(f(x)), numeric(dim)), dim)
    sums <<- list(
      draws = draws, plain = sums$plain + added(identity),
      squares = sums$squares + added(function(x) x * x)
    )
    means <- sums$plain / draws
    between <- rowSums((means - rowMeans(means))^2) / (length(chains) - 1)
    within <- rowMeans(sums$squares / draws - means^2)
    sqrt((1 - 1 / draws) * (1 + between / within))
  }
  passes <- function(factors) isTRUE(overall(factors) < threshold)
  # coda's factors replace the quick ones, the highest first, until one spoils the whole.
  converged <- function(draws) {
    factors <- lower_bound(draws)
    highest <- order(-factors)
    for (chunk in chunks(dim, 10)) {
      if (!passes(factors)) break
      factors[highest[chunk]] <- psrf(highest[chunk], draws)
    }
    passes(factors)
  }
  draws <- 10
  while (draws <= nrow(chains[[1]])) {
    if (suppressWarnings(converged(draws))) {
      return(draws)
    }
    draws <- draws + max(10, 10 * floor(draws / 200))
  }
  NA_real_
}

# The built-in multivariate estimate chooses its batch size on the parameters' own scales, in
# `chains`. mcmcse gives NaN on scales that differ greatly, so it gets none.
paper_ess <- function(chains, standard, measures) {
  usable <- nrow(chains[[1]]) >= 10 && ncol(standard[[1]]) > 0
  each <- if (usable) Reduce(`+`, lapply(standard, coda::effectiveSize)) else NA_real_
  external <- "multi" %in% measures && requireNamespace("mcmcse", quietly = TRUE)
  multi <- NA_real_
  if (usable && "multi" %in% measures) {
    estimate <- if (external) {
      function(x) mcmcse::multiESS(scale(x)[, , drop = FALSE])
    } else {
      multi_ess
    }
    # A derived value that is linear in the others would make the covariance singular.
    basis <- qr(do.call(rbind, standard), tol = 1e-10)
    kept <- basis$pivot[seq_len(basis$rank)]
    one <- function(chain) tryCatch(estimate(chain[, kept, drop = FALSE]), error = function(e) NA)
    multi <- sum(vapply(if (external) standard else chains, one, 0))
  }
  table <- data.frame(
    measure = c("min", "mean", "multi"), ess = c(min(each), mean(each), multi),
    source = c("coda", "coda", if (external) "mcmcse" else "built-in")
  )
  table[table$measure %in% measures, ]
}

# GHMC's draws alternate around the mean, so posterior often caps their ESS. That is no fault.
without_ess_cap <- function(code) {
  withCallingHandlers(code, warning = function(w) {
    if (grepl("ESS has been capped", conditionMessage(w), fixed = TRUE)) {
      invokeRestart("muffleWarning")
    }
  })
}
