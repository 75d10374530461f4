# The native code of stats that has a formula: the logit link of family objects, and least squares.

# R's link holds its inverse away from zero and one.
logit_inverse <- function(eta) {
  odds <- unless(eta < 0, .Machine$double.eps, 1 / .Machine$double.eps)
  with_shape(rarely(abs(eta) > 30, odds / (1 + odds), logistic(eta)), eta)
}

native_formulas <- function() {
  list(
    logit_linkinv = logit_inverse,
    logit_link = function(mu) {
      stopifnot(is.na(mu) | (mu >= 0 & mu <= 1))
      log(mu / (1 - mu))
    },
    logit_mu_eta = function(eta) ifelse(abs(eta) > 30, .Machine$double.eps, stats::dlogis(eta)),
    binomial_dev_resids = function(y, mu, wt) {
      part <- function(y, mu) unless(y == 0, 0, y * log(y / mu))
      2 * wt * (part(y, mu) + part(1 - y, 1 - mu))
    },
    Cdqrls = native_least_squares
  )
}

native_rules <- function() {
  list(.Call = list(lift = function(f, name) {
    when_unknown(f, function(symbol, ...) {
      is_stats <- inherits(symbol, "NativeSymbolInfo") && identical(symbol$dll[["name"]], "stats")
      formula <- if (is_stats) native_formulas()[[symbol$name]]
      if (is.null(formula)) give_up_on(".Call")
      lift(formula)(...)
    })
  }))
}
