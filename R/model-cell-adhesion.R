#' A cell adhesion model
#'
#' The density \eqn{u} of cells on a line follows
#' \deqn{u_t = (u (\nu u^{m-1} + W * u)_x)_x,}
#' with no flux at the ends. The attraction \eqn{W} is `-attraction` times a normal density of
#' variance `r_w`. The density is observed in every grid cell, with normal noise of standard
#' deviation `sigma`.
#'
#' The solver is a second-order finite-volume scheme with time steps of at most 0.025. Parameters so
#' extreme that a step would have to be cut into more than 50 parts are rejected.
#'
#' @param density A matrix of observations, with a row per grid cell and a column per time. One from
#'   `simulate_cell_adhesion()` carries its own `times`, `domain`, `initial` and `attraction`.
#' @param r_w The attraction's variance. In `model_cell_adhesion()`, `NULL` makes it a fourth
#'   parameter.
#' @param times The times of the columns. By default they are evenly spaced from 0 to 5.
#' @param domain The two ends of the line. By default they are -6 and 6.
#' @param initial The density at the first time: a function of position, or a value per cell. By
#'   default it has two bumps, at -1 and 1.
#' @param attraction The attraction's strength. By default it is 2.
#' @param gradient `"sensitivities"`, or `"differences"` as in the paper.
#' @param prior_nu,prior_m,prior_sigma,prior_r_w [Priors][priors], cut off at zero, and at one for
#'   `m`. The defaults are the paper's.
#' @param nu,m The strength and the exponent of the repulsion.
#' @param sigma The noise's standard deviation. Zero gives the solution itself.
#' @param cells The number of grid cells.
#' @param seed A seed for the noise. `NULL` uses R's generator as it stands.
#' @param ... Must be empty.
#' @return `model_cell_adhesion()` gives a compiled model for [atune()], with parameters `nu`, `m`,
#'   `sigma` and perhaps `r_w`. `simulate_cell_adhesion()` gives a synthetic `density`, with the
#'   cells' centres in the attribute `"x"`.
#' @family models
#' @examples
#' density <- simulate_cell_adhesion(cells = 25, times = 0:2, sigma = 0.005, seed = 1)
#' matplot(attr(density, "x"), density, type = "l")
#' atune(model_cell_adhesion(density), draws = 300, warmup = 100, chains = 1, seed = 1)
#' @export
model_cell_adhesion <- function(density, r_w = 0.5, times = attr(density, "times"),
                                domain = attr(density, "domain"),
                                initial = attr(density, "initial"),
                                attraction = attr(density, "attraction"),
                                gradient = "sensitivities",
                                prior_nu = prior_exponential(1), prior_m = prior_gamma(10, 3),
                                prior_sigma = prior_exponential(0.1),
                                prior_r_w = prior_exponential(1), ...) {
  check_dots_empty(...)
  if (!is.matrix(density) || any(dim(density) < c(3, 2))) {
    refuse("density", "a matrix with at least 3 rows (cells) and 2 columns (times)", density)
  }
  problem <- adhesion_problem(nrow(density), ncol(density), times, domain, initial, attraction)
  priors <- list(nu = prior_nu, m = prior_m, sigma = prior_sigma)
  if (is.null(r_w)) priors$r_w <- prior_r_w else r_w <- check_numbers(r_w, "r_w", above = 0)
  do.call(new_model, c(problem, list(
    kind = "cell_adhesion", label = "cell adhesion", parameters = names(priors),
    lower = c(0, 1, 0, 0), start_centre = c(-0.5, 0.5, -1, -0.5), start_radius = 1,
    density = check_numbers(density, "density", NULL), r_w = r_w,
    priors = bounded_priors(priors, c(0, 1, 0, 0)[seq_along(priors)]),
    gradient = check_choice(gradient, "gradient", c("sensitivities", "differences"))
  )))
}

#' @rdname model_cell_adhesion
#' @export
simulate_cell_adhesion <- function(nu = 0.48, m = 3, sigma = 0.1, r_w = 0.5, cells = 50,
                                   times = NULL, domain = NULL, initial = NULL, attraction = NULL,
                                   seed = NULL) {
  cells <- check_count(cells, "cells", least = 3)
  count <- if (is.null(times)) 51 else length(times)
  problem <- adhesion_problem(cells, count, times, domain, initial, attraction)
  if (check_numbers(sigma, "sigma") < 0) refuse("sigma", "zero or more", sigma)
  solution <- call_rust(
    rust_solve_adhesion, problem, check_numbers(nu, "nu", above = 0),
    check_numbers(m, "m", above = 1), check_numbers(r_w, "r_w", above = 0)
  )
  if (is.null(solution)) {
    abort("The equation is too stiff to solve. Lower `nu`, `attraction` or `cells`.")
  }
  noise <- with_seed(check_seed(seed), stats::rnorm(length(solution), sd = sigma))
  density <- matrix(solution + noise, cells)
  attributes(density) <- c(attributes(density), problem[names(problem) != "cell_width"])
  density
}

adhesion_problem <- function(cells, count, times, domain, initial, attraction) {
  times <- check_times(times %||% seq(0, 5, length.out = count), count)
  domain <- check_numbers(domain %||% c(-6, 6), "domain", 2)
  if (domain[1] >= domain[2]) refuse("domain", "increasing", domain)
  # A solve cannot be interrupted, so its work is bounded.
  if (max(cells, 30)^2 * (count + diff(range(times)) / 0.025) > 1e8) {
    abort("The grid has too many cells for so long a time. Use fewer cells, or rescale `times`.")
  }
  width <- diff(domain) / cells
  x <- domain[1] + (seq_len(cells) - 0.5) * width
  initial <- initial %||% ((exp(-2 * (x - 1)^2) + exp(-2 * (x + 1)^2)) / sqrt(2 * pi))
  initial <- check_numbers(if (is.function(initial)) initial(x) else initial, "initial", cells)
  if (any(initial < 0)) refuse("initial", "zero or more in every cell", initial)
  list(
    x = x, times = times, domain = domain, cell_width = width, initial = initial,
    attraction = check_numbers(attraction %||% 2, "attraction")
  )
}

#' @export
observed_rows.atune_cell_adhesion <- function(model) plain_rows(model$density)

#' @export
predictor.atune_cell_adhesion <- function(model, draws, request) {
  spec <- core_spec(model)
  solve <- function(x) {
    call_rust(rust_solve_adhesion, spec, x[[1]], x[[2]], model[["r_w"]] %||% x[[4]])
  }
  fixed_predictor(model, request, "gaussian", t(apply(draws, 1, solve)), draws[, 3])
}
