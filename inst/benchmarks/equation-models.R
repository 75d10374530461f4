# Differential equations as deSolve's users write them.

plain_sir <- function() {
  rates <- function(time, y, parms) {
    with(as.list(c(y, parms)), {
      infections <- beta * S * I / 763
      list(c(-infections, infections - gamma * I, gamma * I))
    })
  }
  cases <- atune::influenza$in_bed
  density <- function(x) {
    out <- deSolve::ode(c(S = 762, I = 1, R = 0), 0:14, rates, x)
    sum(
      stats::dnbinom(cases, 1 / x[["phi_inv"]], mu = out[-1, "I"], log = TRUE),
      stats::dnorm(x[1:2], c(1, 0.4), c(1, 0.5), log = TRUE), -5 * x[["phi_inv"]]
    )
  }
  atune::model_custom(
    density, parameters = c("beta", "gamma", "phi_inv"), lower = 0, compile = TRUE
  )
}

# The tolerances are those of posteriordb's Stan program.
plain_lotka_volterra <- function(data) {
  rates <- function(time, z, theta) {
    list(c((theta[1] - theta[2] * z[2]) * z[1], (theta[4] * z[1] - theta[3]) * z[2]))
  }
  counts <- rbind(data$y_init, data$y)
  density <- function(p) {
    z <- deSolve::ode(p$z_init, c(0, data$ts), rates, p$theta, rtol = 1e-5, atol = 1e-3)[, -1]
    sum(
      stats::dlnorm(counts, log(z), rep(p$sigma, each = nrow(counts)), log = TRUE),
      stats::dnorm(p$theta, c(1, 0.05), c(0.5, 0.05), log = TRUE),
      stats::dlnorm(p$sigma, -1, 1, log = TRUE), stats::dlnorm(p$z_init, log(10), 1, log = TRUE)
    )
  }
  positive <- function(n) atune::par_real(n, lower = 0)
  blocks <- list(theta = positive(4), z_init = positive(2), sigma = positive(2))
  atune::model_custom(density, parameters = blocks, compile = TRUE)
}

# Synthetic observations with 5% of noise, and wide priors on the logs of the rates.
synthetic_case <- function(truth, observe) {
  means <- observe(truth)
  seen <- means * exp(stats::rnorm(length(means), sd = 0.05))
  density <- function(x) {
    sum(
      stats::dlnorm(seen, log(observe(x)), 0.05, log = TRUE),
      stats::dlnorm(x, round(log(truth)), 2, log = TRUE)
    )
  }
  model <- atune::model_custom(density, parameters = names(truth), lower = 0, compile = TRUE)
  list(truth = truth, model = model)
}

synthetic_equations <- list(
  seir = function() {
    rates <- function(time, y, p) {
      flows <- p * c(y[1] * y[3], y[2], y[3])
      list(c(0, flows[1:2]) - flows)
    }
    synthetic_case(c(beta = 1.2, sigma = 0.4, gamma = 0.25), function(x) {
      deSolve::ode(c(0.99, 0, 0.01), seq(0, 40, 2), rates, x, atol = 1e-10)[-1, 3:4]
    })
  },
  robertson = function() {
    rates <- function(time, y, k) {
      flows <- k * c(y[1], y[2]^2, y[2] * y[3])
      list(c(flows[3] - flows[1], flows[1] - flows[2] - flows[3], flows[2]))
    }
    synthetic_case(c(k1 = 0.04, k2 = 3e7, k3 = 1e4), function(x) {
      deSolve::ode(c(1, 0, 0), c(0, 10^(-1:4)), rates, x, rtol = 1e-5, atol = 1e-12)[-1, -1]
    })
  }
)
