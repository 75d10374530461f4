#' An SIR epidemic with negative binomial counts
#'
#' The susceptible fall at the rate `beta * S * I / population`, and the infected recover at the
#' rate `gamma * I`. Each count has mean `I` and variance `I + phi_inv * I^2`. The default priors
#' are the paper's, and suit times in days.
#'
#' Gradients come from forward sensitivities, solved by Taylor series. A solve that fails, or
#' takes over 2000 steps, rejects the proposal.
#'
#' @param cases The number infected at each time.
#' @param population The size of the population.
#' @param times The times of the counts. The epidemic starts at time 0. Dates and durations are
#'   taken in days, and with dates time 0 is the day before the first.
#' @param infected,recovered The numbers at time 0. The rest are susceptible.
#' @param prior_beta,prior_gamma,prior_phi_inv [Priors][priors], cut off at zero.
#' @param tolerance The solver's relative and absolute tolerance, on the log scale.
#' @param ... Must be empty.
#' @return A compiled model for [atune()], with parameters `beta`, `gamma` and `phi_inv`.
#' @family models
#' @examples
#' fit <- atune(model_sir(influenza$in_bed, population = 763), seed = 1)
#' summary(fit)
#' @export
model_sir <- function(cases, population, times = seq_along(cases), infected = 1, recovered = 0,
                      prior_beta = prior_normal(1, 1), prior_gamma = prior_normal(0.4, 0.5),
                      prior_phi_inv = prior_exponential(5), tolerance = 1e-6, ...) {
  check_dots_empty(...)
  population <- check_numbers(population, "population", above = 0)
  force(times)
  cases <- plain_column(read_column(cases, "cases"))
  if (!are_counts(cases)) refuse("cases", "whole numbers that are not negative or missing", cases)
  if (any(cases > population)) {
    abort("`cases` reaches ", max(cases), ", which exceeds `population`. Check both.")
  }
  infected <- check_numbers(infected, "infected", above = 0, below = population)
  recovered <- check_numbers(recovered, "recovered", below = population - infected)
  if (recovered < 0) refuse("recovered", "zero or more", recovered)
  times <- epidemic_times(times, length(cases))
  priors <- bounded_priors(list(beta = prior_beta, gamma = prior_gamma, phi_inv = prior_phi_inv), 0)
  # Starts are epidemics that take about as long as the observations do.
  rate <- log(10 / max(times, 1e-8))
  new_model(
    "sir", "SIR epidemic", names(priors),
    lower = 0, start_centre = c(rate + 0.5, rate - 0.5, -1), start_radius = 1.5,
    cases = as.double(cases), population = population, times = times, infected = infected,
    susceptible = population - infected - recovered, priors = priors,
    tolerance = check_numbers(tolerance, "tolerance", above = 1e-14, below = 1)
  )
}

epidemic_times <- function(times, count) {
  if (inherits(times, c("Date", "POSIXt"))) times <- difftime(times, times[1], units = "days") + 1
  times <- if (inherits(times, "difftime")) {
    as.double(times, "days")
  } else {
    read_column(times, "times")
  }
  times <- check_times(times, count)
  if (count > 1 && times[1] > 5 * (times[count] - times[1])) {
    warn_data(
      "`times` begins at ", format(times[1]), ", long after the epidemic starts at time 0. For ",
      "calendar times, give dates, or subtract the time at which it started."
    )
  }
  times
}

#' @export
observed_rows.atune_sir <- function(model) plain_rows(model$cases)

#' @export
predictor.atune_sir <- function(model, draws, request) {
  fixed_predictor(
    model, request, "negative_binomial", log(sir_curves(model, draws)), 1 / draws[, 3]
  )
}

sir_curves <- function(model, draws) {
  infected <- call_rust(rust_solve_sir, core_spec(model), draws[, 1], draws[, 2])
  matrix(infected, nrow(draws), byrow = TRUE)
}

#' Influenza in an English boarding school, 1978
#'
#' Daily counts from an outbreak among 763 boys.
#'
#' @format A data frame with 14 rows: the `date`, the `day` from 1 to 14, and the number `in_bed`.
#' @source Anonymous (1978), Influenza in a boarding school, *British Medical Journal* 1(6112), 587.
#'   That report has only a graph. The counts were read from it by de Vries, Hillen, Lewis, Mueller
#'   and Schoenfisch (2006), *A Course in Mathematical Biology*, SIAM, and packaged by Simon Frost
#'   in the R package outbreaks.
#' @examples
#' plot(in_bed ~ date, influenza, type = "b")
#' @name influenza
#' @docType data
#' @usage influenza
NULL
