# Posteriors as a user would write them: plain R, with no gradient. Each takes its data as a list,
# and the hierarchies also whether to be `centred`. README.md says where the data come from.

numbered <- function(name, count) paste0(name, "[", seq_len(count), "]")

plain_model <- function(log_density, parameters, ...) {
  atune::model_custom(
    log_density, parameters = parameters, ..., compile = getOption("compile", TRUE)
  )
}

log_normal <- function(x, mean = 0, sd = 1) sum(stats::dnorm(x, mean, sd, log = TRUE))

# Effects, with their log prior. They are parameters themselves, or standard normals stand for them.
effects <- function(x, mean, sd, centred) {
  if (centred) {
    list(value = x, prior = log_normal(x, mean, sd))
  } else {
    list(value = mean + sd * x, prior = log_normal(x))
  }
}

# `stems` gives each vector of effects its length, and `pieces(x)` each one's `effects()`.
hierarchy <- function(stems, others, pieces, rest, centred, ..., derived = NULL) {
  names <- unlist(Map(numbered, names(stems), stems), use.names = FALSE)
  report <- function(x) {
    c(
      if (!centred) stats::setNames(unlist(lapply(pieces(x), `[[`, "value")), names),
      if (!is.null(derived)) derived(x)
    )
  }
  plain_model(
    function(x) {
      parts <- pieces(x)
      sum(vapply(parts, `[[`, 0, "prior")) + do.call(rest, c(list(x), lapply(parts, `[[`, "value")))
    },
    c(if (centred) names else paste0("z_", names), others), ...,
    derived = if (!centred || !is.null(derived)) report
  )
}

hierarchical_models <- list(
  eight_schools = function(data, centred) {
    hierarchy(
      c(theta = 8), c("mu", "tau"),
      function(x) list(effects(x[1:8], x[["mu"]], x[["tau"]], centred)),
      function(x, theta) {
        log_normal(data$y, theta, data$sigma) + log_normal(x[["mu"]], 0, 5) +
          stats::dcauchy(x[["tau"]], 0, 5, log = TRUE)
      },
      centred, lower = c(tau = 0)
    )
  },
  seeds = function(data, centred) {
    alphas <- c("alpha0", "alpha1", "alpha2", "alpha12")
    design <- with(data, cbind(1, x1, x2, x1 * x2))
    hierarchy(
      c(b = data$I), c(alphas, "tau"),
      function(x) list(effects(x[seq_len(data$I)], 0, 1 / sqrt(x[["tau"]]), centred)),
      function(x, b) {
        sum(stats::dbinom(data$n, data$N, stats::plogis(design %*% x[alphas] + b), log = TRUE)) +
          log_normal(x[alphas], 0, 1000) + stats::dgamma(x[["tau"]], 0.001, 0.001, log = TRUE)
      },
      centred, lower = c(tau = 0), derived = function(x) c(sigma = 1 / sqrt(x[["tau"]]))
    )
  },
  `radon-intercepts` = function(data, centred) {
    hierarchy(
      c(alpha = data$J), c("beta[1]", "beta[2]", "mu_alpha", "sigma_alpha", "sigma_y"),
      function(x) list(effects(x[seq_len(data$J)], x[["mu_alpha"]], x[["sigma_alpha"]], centred)),
      function(x, alpha) {
        mean <- with(
          data, alpha[county_idx] + x[["beta[1]"]] * log_uppm + x[["beta[2]"]] * floor_measure
        )
        log_normal(data$log_radon, mean, x[["sigma_y"]]) + log_normal(x[data$J + 1:3], 0, 10) +
          log_normal(x[data$J + 4:5])
      },
      centred, lower = c(sigma_alpha = 0, sigma_y = 0)
    )
  },
  `radon-slopes` = function(data, centred) {
    two_effects(data$J, centred, function(x, alpha, beta) {
      mean <- with(data, alpha[county_idx] + beta[county_idx] * floor_measure)
      log_normal(data$log_radon, mean, x[["sigma_y"]]) + log_normal(x[2 * data$J + 1:2], 0, 10) +
        log_normal(x[2 * data$J + 3:5])
    })
  },
  rats = function(data, centred) {
    time <- data$x - data$xbar
    two_effects(data$N, centred, function(x, alpha, beta) {
      log_normal(data$y, alpha[data$rat] + beta[data$rat] * time, x[["sigma_y"]]) +
        log_normal(x[2 * data$N + 1:2], 0, 100)
    })
  },
  pilots = function(data, centred) {
    sigmas <- c("sigma_a", "sigma_b", "sigma_y")
    hierarchy(
      c(a = data$n_groups, b = data$n_scenarios), c("mu_a", "mu_b", sigmas),
      function(x) {
        list(effects(x[seq_len(data$n_groups)], 10 * x[["mu_a"]], x[["sigma_a"]], centred),
             effects(
               x[data$n_groups + seq_len(data$n_scenarios)], 10 * x[["mu_b"]], x[["sigma_b"]],
               centred
             ))
      },
      function(x, a, b) {
        log_normal(
          data$y, a[data$group_id] + b[data$scenario_id], x[["sigma_y"]]
        ) + log_normal(x[c("mu_a", "mu_b")])
      },
      centred, lower = stats::setNames(rep(0, 3), sigmas),
      upper = stats::setNames(rep(100, 3), sigmas)
    )
  },
  peregrines = function(data, centred) {
    coefficients <- c("alpha", "beta1", "beta2", "beta3")
    ends <- stats::setNames(c(20, 10, 10, 10), coefficients)
    hierarchy(
      c(eps = data$n), c(coefficients, "sigma"),
      function(x) list(effects(x[seq_len(data$n)], 0, x[["sigma"]], centred)),
      function(x, eps) {
        sum(
          stats::dpois(
            data$C, exp(outer(data$year, 0:3, "^") %*% x[coefficients] + eps), log = TRUE
          )
        )
      },
      centred, lower = c(-ends, sigma = 0), upper = c(ends, sigma = 5)
    )
  },
  `item-response` = function(data, centred) {
    sigmas <- c("sigma_theta", "sigma_a", "sigma_b")
    items <- data$J + seq_len(data$I)
    pieces <- function(x) {
      list(effects(
        x[seq_len(data$J)], 0, x[["sigma_theta"]], centred
      ), effects(x[items], 0, x[["sigma_a"]], centred),
           effects(x[items + data$I], x[["mu_b"]], x[["sigma_b"]], centred))
    }
    hierarchy(
      c(theta = data$J, log_a = data$I, b = data$I), c("mu_b", sigmas), pieces,
      function(x, theta, log_a, b) {
        chance <- stats::plogis(exp(log_a) * outer(-b, theta, "+"))
        sum(
          stats::dbinom(data$y, 1, chance, log = TRUE), stats::dcauchy(x[sigmas], 0, 2, log = TRUE)
        ) +
          log_normal(x[["mu_b"]], 0, 5)
      },
      centred, lower = stats::setNames(rep(0, 3), sigmas),
      derived = function(x) stats::setNames(exp(pieces(x)[[2]]$value), numbered("a", data$I))
    )
  }
)

two_effects <- function(count, centred, rest) {
  hierarchy(
    c(alpha = count, beta = count),
    c("mu_alpha", "mu_beta", "sigma_alpha", "sigma_beta", "sigma_y"),
    function(x) {
      list(effects(x[seq_len(count)], x[["mu_alpha"]], x[["sigma_alpha"]], centred),
           effects(x[count + seq_len(count)], x[["mu_beta"]], x[["sigma_beta"]], centred))
    },
    rest, centred, lower = c(sigma_alpha = 0, sigma_beta = 0, sigma_y = 0)
  )
}

plain_models <- list(
  arK = function(data) {
    plain_model(function(x) {
      total <- log_normal(x[1:6], 0, 10) + stats::dcauchy(x[["sigma"]], 0, 2.5, log = TRUE)
      for (t in (data$K + 1):data$T) {
        mean <- x[["alpha"]] + sum(x[1 + 1:data$K] * data$y[t - 1:data$K])
        total <- total + stats::dnorm(data$y[t], mean, x[["sigma"]], log = TRUE)
      }
      total
    }, c("alpha", numbered("beta", data$K), "sigma"), lower = c(sigma = 0))
  },
  earnings = function(data) {
    plain_model(function(x) log_normal(data$earn, x[1] + x[2] * data$height, x[3]),
                c(numbered("beta", 2), "sigma"), lower = c(sigma = 0))
  },
  eight_schools = function(data) hierarchical_models$eight_schools(data, FALSE),
  # The share w = beta1 / (1 - alpha1) turns the triangle of the constraints into a square.
  garch = function(data) {
    plain_model(
      function(x) {
        variance <- rep(data$sigma1^2, data$T)
        for (t in 2:data$T) {
          variance[t] <- x[2] + x[3] * (data$y[t - 1] - x[1])^2 + x[4] * (1 - x[3]) *
            variance[t - 1]
        }
        log_normal(data$y, x[1], sqrt(variance)) + log(1 - x[3])
      },
      c("mu", "alpha0", "alpha1", "w"), lower = c(-Inf, 0, 0, 0), upper = c(Inf, Inf, 1, 1),
      derived = function(x) c(beta1 = x[[4]] * (1 - x[[3]]))
    )
  },
  gp_pois_regr = function(data) {
    latent <- function(x) {
      kernel <- x[["alpha"]]^2 * exp(-outer(data$x, data$x, "-")^2 / (2 * x[["rho"]]^2))
      t(chol(kernel + diag(1e-10, data$N))) %*% x[-(1:2)]
    }
    plain_model(
      function(x) {
        sum(stats::dpois(data$k, exp(latent(x)), log = TRUE)) + log_normal(x[-(1:2)]) +
          stats::dgamma(x[["rho"]], 25, 4, log = TRUE) + log_normal(x[["alpha"]], 0, 2)
      },
      c("rho", "alpha", numbered("z", data$N)), lower = c(rho = 0, alpha = 0),
      derived = function(x) stats::setNames(c(latent(x)), numbered("f", data$N))
    )
  },
  kidiq = function(data) {
    plain_model(function(x) {
      mean <- with(data, x[1] + x[2] * mom_hs + x[3] * mom_iq + x[4] * mom_hs * mom_iq)
      log_normal(data$kid_score, mean, x[5]) + stats::dcauchy(x[5], 0, 2.5, log = TRUE)
    }, c(numbered("beta", 4), "sigma"), lower = c(sigma = 0))
  },
  kilpisjarvi = function(data) {
    plain_model(function(x) {
      log_normal(
        data$y, x[1] + x[2] * data$x, x[3]
      ) + log_normal(x[1], data$pmualpha, data$psalpha) +
        log_normal(x[2], data$pmubeta, data$psbeta)
    }, c("alpha", "beta", "sigma"), lower = c(sigma = 0))
  }
)

# Logistic regression with standard normal priors, as one line or as a loop over the rows.
plain_logistic <- function(data, loop = FALSE) {
  design <- cbind(1, as.matrix(data[names(data) != "y"]))
  y <- data$y
  whole <- function(b) {
    sum(
      stats::dbinom(y, 1, 1 / (1 + exp(-design %*% b)), log = TRUE)
    ) + sum(stats::dnorm(b, log = TRUE))
  }
  by_row <- function(b) {
    total <- sum(stats::dnorm(b, log = TRUE))
    for (i in seq_along(y)) {
      total <- total + stats::dbinom(y[i], 1, 1 / (1 + exp(-sum(design[i, ] * b))), log = TRUE)
    }
    total
  }
  plain_model(if (loop) by_row else whole, c("(Intercept)", colnames(design)[-1]))
}

# The data and reference summary of a posterior, in either folder.
posterior_files <- function(folder, name) {
  homes <- list.files(
    file.path(folder, c("posteriors", "hierarchical")), paste0("^", name), full.names = TRUE
  )
  list(
    data = jsonlite::fromJSON(file.path(homes[1], "data.json")),
    reference = utils::read.csv(file.path(homes[1], "reference.csv"))
  )
}

# Synthetic answers of persons to items, which load on one ability.
synthetic_answers <- function(persons = 1000, items = 5) {
  set.seed(5)
  slopes <- stats::rlnorm(items, 0, 0.3)
  logits <- outer(stats::rnorm(persons), slopes) - rep(stats::rnorm(items), each = persons)
  matrix(stats::rbinom(length(logits), 1, stats::plogis(logits)), persons)
}

plain_item_response <- function(answers) {
  persons <- nrow(answers)
  items <- ncol(answers)
  density <- function(x) {
    slope <- x[seq_len(items)]
    difficulty <- x[items + seq_len(items)]
    ability <- x[2 * items + seq_len(persons)]
    logits <- outer(ability, slope) - rep(difficulty, each = persons)
    sum(
      dbinom(answers, 1, plogis(logits), log = TRUE), dnorm(ability, log = TRUE),
      dlnorm(slope, 0, 0.5, log = TRUE), dnorm(difficulty, 0, 2, log = TRUE)
    )
  }
  names <- unlist(Map(numbered, c("slope", "difficulty", "ability"), c(items, items, persons)))
  plain_model(density, unname(names), lower = rep(c(0, -Inf), c(items, items + persons)))
}
