# Bessel functions. The core has the logs of the scaled I and K, so `log(besselK(x, nu))` keeps its
# digits far out.

# nolint start: object_name_linter.

bessel_operations <- c("log_bessel_i", "log_bessel_k", "bessel_j", "bessel_y")

log_bessel_i <- function(x, nu) log(besselI(x, nu, TRUE))
log_bessel_k <- function(x, nu) log(besselK(x, nu, TRUE))
bessel_j <- function(x, nu) besselJ(x, nu)
bessel_y <- function(x, nu) besselY(x, nu)

scaled_bessel_i <- function(x, nu, expon.scaled) {
  shift <- if (expon.scaled) 0 else x
  plain <- exp(log_bessel_i(x, unless(nu < 0, -nu, nu)) + shift)
  reflection <- function() {
    k <- exp(log_bessel_k(x, nu) - 2 * x + shift)
    2 / pi * sinpi(-nu) * unless(k == Inf & nu == floor(nu), 0, k)
  }
  rarely(nu < 0, plain + reflection(), plain)
}

scaled_bessel_k <- function(x, nu, expon.scaled) {
  exp(log_bessel_k(x, nu) - if (expon.scaled) 0 else x)
}

bessel_rules <- function() {
  modified <- function(formula) {
    elementwise_rule(formula, list(expon.scaled = FALSE), function(read, values, options) {
      do.call(read, c(values, options))
    })
  }
  of_whole_order <- function(op, name) {
    recorded_by(function(x, nu) {
      nu <- untraced(nu)
      if (is.complex(nu) || !all(nu %in% 0:1000)) {
        give_up_on(name, "has a rule for known, whole orders only")
      }
      record_pair(op, x, nu)
    })
  }
  list(
    besselI = modified(scaled_bessel_i), besselK = modified(scaled_bessel_k),
    besselJ = of_whole_order("bessel_j", "besselJ"), besselY = of_whole_order("bessel_y", "besselY")
  )
}

# nolint end
