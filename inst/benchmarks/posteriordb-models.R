# Eight posteriors of the posteriordb collection, as R functions with handwritten gradients, which R
# is called for. Each takes its data as a list.

model_in_r <- function(...) atune::model_custom(..., compile = FALSE)
with_gradient <- function(value, ...) `attr<-`(value, "gradient", c(...))
numbered <- function(name, count) paste0(name, "[", seq_len(count), "]")

# Linear regression with normal priors, and a half-Cauchy one on sigma. An infinite scale is flat.
regression <- function(y, design, names, means = 0, sds = Inf, scale = Inf) {
  last <- ncol(design) + 1
  model_in_r(function(x) {
    sigma <- x[[last]]
    residual <- drop(y - design %*% x[-last]) / sigma
    z <- (x[-last] - means) / sds
    squares <- sum(residual^2)
    with_gradient(
      -length(y) * log(sigma) - (squares + sum(z^2)) / 2 - log1p((sigma / scale)^2),
      crossprod(design, residual) / sigma - z / sds,
      (squares - length(y)) / sigma - 2 * sigma / (scale^2 + sigma^2)
    )
  }, TRUE, c(names, "sigma"), lower = c(sigma = 0))
}

eight_schools <- function(data) {
  model_in_r(
    function(x) {
      eta <- x[1:8]
      mu <- x[[9]]
      tau <- x[[10]]
      z <- (data$y - mu - tau * eta) / data$sigma
      pull <- z / data$sigma
      with_gradient(
        -(sum(z^2) + sum(eta^2) + mu^2 / 25) / 2 - log1p(tau^2 / 25),
        tau * pull - eta, sum(pull) - mu / 25, sum(pull * eta) - 2 * tau / (25 + tau^2)
      )
    },
    TRUE, c(numbered("eta", 8), "mu", "tau"), lower = c(tau = 0),
    derived = function(x) stats::setNames(x[[9]] + x[[10]] * x[1:8], numbered("theta", 8))
  )
}

# The share w = beta1 / (1 - alpha1) turns the triangle of the constraints into a square.
garch <- function(data) {
  n <- length(data$y)
  recur <- function(input, factor) {
    for (t in 2:n) input[t] <- input[t] + factor * input[t - 1]
    input
  }
  model_in_r(
    function(x) {
      e <- data$y - x[[1]]
      beta <- x[[4]] * (1 - x[[3]])
      v <- recur(c(data$sigma1^2, x[[2]] + x[[3]] * e[-n]^2), beta)
      adjoint <- recur(((e^2 / v - 1) / (2 * v))[n:1], beta)[(n - 1):1]
      by_beta <- sum(adjoint * v[-n])
      with_gradient(
        -sum(log(v) + e^2 / v) / 2 + log1p(-x[[3]]),
        sum(e / v) - 2 * x[[3]] * sum(adjoint * e[-n]), sum(adjoint),
        sum(adjoint * e[-n]^2) - x[[4]] * by_beta - 1 / (1 - x[[3]]), (1 - x[[3]]) * by_beta
      )
    },
    TRUE, c("mu", "alpha0", "alpha1", "w"), lower = c(-Inf, 0, 0, 0), upper = c(Inf, Inf, 1, 1),
    derived = function(x) c(beta1 = x[[4]] * (1 - x[[3]]))
  )
}

gp_poisson <- function(data) {
  n <- length(data$x)
  squares <- outer(data$x, data$x, "-")^2
  jitter <- diag(1e-10, n)
  halved <- upper.tri(jitter) + diag(0.5, n)
  kernel <- function(x) x[[2]]^2 * exp(-squares / (2 * x[[1]]^2))
  model_in_r(
    function(x) {
      z <- x[-(1:2)]
      covariance <- kernel(x)
      root <- tryCatch(chol.default(covariance + jitter), error = function(e) NULL)
      if (is.null(root)) {
        return(-Inf)
      }
      f <- drop(z %*% root)
      by_z <- drop(root %*% (data$k - exp(f)))
      adjoint <- backsolve(root, t(backsolve(root, halved * tcrossprod(z, by_z)))) * covariance
      with_gradient(
        sum(data$k * f - exp(f) - z^2 / 2) + 24 * log(x[[1]]) - 4 * x[[1]] - x[[2]]^2 / 8,
        sum(adjoint * squares) / x[[1]]^3 + 24 / x[[1]] - 4,
        2 * sum(adjoint) / x[[2]] - x[[2]] / 4, by_z - z
      )
    },
    TRUE, c("rho", "alpha", numbered("z", n)), lower = c(rho = 0, alpha = 0),
    derived = function(x) stats::setNames(x[-(1:2)] %*% chol(kernel(x) + jitter), numbered("f", n))
  )
}

# Runge-Kutta on the logs. A tiny imaginary part in each of six copies carries a derivative.
predator_prey_paths <- function(x, years, step = 0.25) {
  p <- lapply(1:6, function(i) complex(real = x[[i]], imaginary = 1e-20 * (1:6 == i)))
  state <- log(c(p[[5]], p[[6]]))
  base <- step * c(p[[1]], -p[[3]])
  factor <- step * c(-p[[2]], p[[4]])
  other <- c(7:12, 1:6)
  path <- matrix(state, 12, years + 1)
  for (year in seq_len(years)) {
    for (part in seq_len(1 / step)) {
      k1 <- base + factor * exp(state)[other]
      k2 <- base + factor * exp(state + 0.5 * k1)[other]
      k3 <- base + factor * exp(state + 0.5 * k2)[other]
      state <- state + (k1 + 2 * (k2 + k3) + base + factor * exp(state + k3)[other]) / 6
    }
    path[, year + 1] <- state
  }
  path
}

lotka_volterra <- function(data) {
  observed <- t(log(rbind(data$y_init, data$y)))
  count <- ncol(observed)
  sds <- c(0.5, 0.05, 0.5, 0.05)
  model_in_r(function(x) {
    path <- suppressWarnings(predator_prey_paths(x, count - 1))
    sigma <- x[7:8]
    residual <- (observed - Re(path[c(1, 7), ])) / sigma
    slopes <- 1e20 * Im(path[1:6, ] %*% residual[1, ] / sigma[1] +
                          path[7:12, ] %*% residual[2, ] / sigma[2])
    z <- c((x[1:4] - c(1, 0.05, 1, 0.05)) / sds, log(x[5:8]) - c(log(10), log(10), -1, -1))
    with_gradient(
      -(sum(residual^2) + sum(z^2)) / 2 - count * sum(log(sigma)) - sum(log(x[5:8])),
      c(slopes, (rowSums(residual^2) - count) / sigma) - c(z[1:4] / sds, (z[5:8] + 1) / x[5:8])
    )
  }, TRUE, c(numbered("theta", 4), numbered("z_init", 2), numbered("sigma", 2)), lower = 0)
}

posteriordb_models <- list(
  arK = function(data) {
    lags <- stats::embed(data$y, data$K + 1)
    names <- c("alpha", numbered("beta", data$K))
    regression(lags[, 1], cbind(1, lags[, -1]), names, sds = 10, scale = 2.5)
  },
  earnings = function(data) regression(data$earn, cbind(1, data$height), numbered("beta", 2)),
  eight_schools = eight_schools,
  garch = garch,
  gp_pois_regr = gp_poisson,
  kidiq = function(data) {
    design <- cbind(1, data$mom_hs, data$mom_iq, data$mom_hs * data$mom_iq)
    regression(data$kid_score, design, numbered("beta", 4), scale = 2.5)
  },
  kilpisjarvi = function(data) {
    regression(data$y, cbind(1, data$x), c("alpha", "beta"),
               c(data$pmualpha, data$pmubeta), c(data$psalpha, data$psbeta))
  },
  lotka_volterra = lotka_volterra
)
