#' The default sampler
#'
#' [atune()] uses this sampler unless you choose another, and its options seldom need changing.
#'
#' It is generalized Hamiltonian Monte Carlo with the s-AIA3 integrator. Warm-up learns its
#' *metric*, the posterior's scales and correlations, from draws and gradients. Each draw is as many
#' moves, or *transitions*, as the slowest direction needs, so draws are about as informative as
#' Stan's. A proposal with a large energy error is tried again with shorter steps. On a nearly
#' normal posterior, a chain moves exactly as the fitted normal would, and needs only one or two
#' gradients per draw.
#'
#' Where that is slow, warm-up tries other coordinates, and keeps them if it measures a gain. So
#' you may write a model in its textbook form, with no non-centring by hand. `print()` of the fit
#' names what was kept.
#' * *Whitened effects.* A compiled density shows which parameters have a normal prior given the
#'   rest: the states of a series, the sites of a map, group effects or shrunken coefficients. At
#'   every gradient they are turned into about standard normals, by a sparse factor of their
#'   precision. They must have no bounds. See `vignette("latent", package = "atune")`.
#' * *Learned coordinates.* For any density, warm-up looks for the few parameters that set the
#'   widths of others, and learns coordinates that take their funnels out.
#'
#' Warm-up also searches beyond the bulk for thin tails, unless the model's form rules them out.
#' If it finds one, it learns coordinates along it, or the chain takes long trajectories and leaps
#' between the bulk and the tail. If it finds none and the metric has settled, it ends early. So
#' `warmup` in [atune()] is an upper limit.
#'
#' @param metric `"diagonal"`, `"low_rank"` (diagonal plus a few directions), `"dense"`, or `"auto"`
#'   for whichever promises the least work per draw.
#' @param target_acceptance The acceptance rate that the step is tuned to. A higher one gives
#'   shorter steps and fewer divergences.
#' @param max_retries How often a failed proposal may be retried, each time at a third of the step.
#' @param max_transitions The most transitions per draw.
#' @param ... Must be empty.
#' @param learn_coordinates `FALSE` keeps the model's own coordinates: nothing is whitened or
#'   learned. Multilevel formulas are whitened all the same.
#' @param jump_modes Whether to jump between separate modes. If the chains miss a mode that warm-up
#'   has found, or are stuck apart, the run then begins again with a tuned sampler for each of up to
#'   12 modes. Those get their right weights, and printing the fit gives each one's share. No search
#'   finds every mode, so start a chain with `init` in each that you know of. The run only warns if
#'   modes differ just by swapped labels, if it has fewer than 100 warm-up iterations, or with
#'   `FALSE`.
#' @param shortcuts `FALSE` treats every posterior as one with thin tails. Warm-up then runs to its
#'   end, trajectories are long and never follow the fitted normal, and all arithmetic is in double
#'   precision. That takes up to fifteen times the gradients.
#' @return A sampler for [atune()].
#' @family samplers
#' @examples
#' model <- model_glm(mpg ~ wt + hp, mtcars)
#' tuned_settings(atune(model, sampler = sampler_auto(metric = "dense"), seed = 1))
#' @export
sampler_auto <- function(metric = "auto", target_acceptance = 0.92, max_retries = 3,
                         max_transitions = 256, ..., learn_coordinates = TRUE, shortcuts = TRUE,
                         jump_modes = TRUE) {
  check_dots_empty(...)
  new_sampler(
    "auto", "default (GHMC with s-AIA3)", target_acceptance,
    metric = check_choice(metric, "metric", c("auto", "diagonal", "low_rank", "dense")),
    max_retries = check_count(max_retries, "max_retries", least = 0, most = 6),
    max_transitions = check_count(max_transitions, "max_transitions"),
    learn_coordinates = check_flag(learn_coordinates, "learn_coordinates"),
    shortcuts = check_flag(shortcuts, "shortcuts"),
    jump_modes = check_flag(jump_modes, "jump_modes")
  )
}

#' The paper's samplers, AT-GHMC and AT-HMC
#'
#' What is `NULL` comes from ATune, the paper's analysis of a Verlet burn-in. What is given is used
#' as given. One draw is one iteration, and the step, the number of steps and the noise are drawn
#' anew for each.
#'
#' These samplers learn no metric, and with little noise they estimate variances far more slowly
#' than means. Use them to reproduce the paper, and [sampler_auto()] otherwise.
#'
#' @param step_size One number, or the two ends of a uniform interval.
#' @param steps The set from which the number of integration steps is drawn.
#' @param noise The share of the momentum's variance that is replaced, at most 1: one number or the
#'   ends of an interval, such as the paper's `c(0, 0.5)`. `"step"` makes it the paper's function of
#'   the step that was drawn.
#' @param integrator `"vv"`, `"vv2"`, `"bcss2"`, `"me2"`, `"saia2"`, `"vv3"`, `"bcss3"`, `"me3"` or
#'   `"saia3"`. The digit is the number of stages, and so of gradients per step.
#' @param frequencies `TRUE` finds all frequencies from the Hessian. `FALSE` finds only the highest,
#'   by power iteration.
#' @param mass_matrix A positive definite matrix, or a vector for a diagonal one, in unconstrained
#'   coordinates.
#' @param h_lower The lower end of the dimensionless step interval, whose upper end is 3. `NULL`
#'   derives it from the energy error bound, which gives 2.0772.
#' @param target_acceptance The acceptance rate that the burn-in is tuned to.
#' @param ... Must be empty.
#' @return A sampler for [atune()].
#' @family samplers
#' @examples
#' model <- model_gaussian(c(1, 2, 4))
#' tuned_settings(atune(model, draws = 2000, sampler = sampler_ghmc(), seed = 1))
#' atune(model, sampler = sampler_hmc(step_size = c(0.2, 0.4), steps = 2:5), seed = 1)
#' @export
sampler_ghmc <- function(step_size = NULL, steps = NULL, noise = NULL, integrator = "saia3",
                         frequencies = TRUE, mass_matrix = NULL, h_lower = NULL,
                         target_acceptance = 0.92, ...) {
  check_dots_empty(...)
  if (!is.null(steps) && !are_counts(steps, 1, 1e6)) {
    refuse("steps", "whole numbers from 1 to a million", steps)
  }
  if (!identical(noise, "step")) noise <- check_interval(noise, "noise", most = 1)
  integrator <- check_integrator(integrator)
  label <- paste0(
    if (is.null(step_size)) "AT-", if (identical(noise, 1)) "HMC" else "GHMC",
    if (integrator != "saia3") paste(" with", toupper(integrator))
  )
  new_sampler(
    "paper", label, target_acceptance,
    step_size = check_interval(step_size, "step_size"),
    steps = if (!is.null(steps)) as.double(steps),
    noise = noise,
    integrator = integrator,
    frequencies = check_flag(frequencies, "frequencies"),
    mass_matrix = if (!is.null(mass_matrix)) check_positive_definite(mass_matrix, "mass_matrix"),
    mass_names = colnames(mass_matrix) %||% rownames(mass_matrix) %||% names(mass_matrix),
    h_lower = if (!is.null(h_lower)) check_numbers(h_lower, "h_lower", above = 0, below = 3)
  )
}

#' @rdname sampler_ghmc
#' @export
sampler_hmc <- function(step_size = NULL, steps = NULL, integrator = "saia3", frequencies = TRUE,
                        mass_matrix = NULL, h_lower = NULL, target_acceptance = 0.92, ...) {
  check_dots_empty(...)
  sampler_ghmc(
    step_size, steps, 1, integrator, frequencies, mass_matrix, h_lower, target_acceptance
  )
}

#' Adaptive random-walk Metropolis
#'
#' A baseline that uses no gradient. Warm-up learns the proposal's covariance, or its
#' diagonal beyond 100 parameters. One draw is one proposal, so it needs many more draws than the
#' other samplers.
#'
#' @param target_acceptance The acceptance rate that the proposal's size is tuned to.
#' @param ... Must be empty.
#' @param isotropic `TRUE` learns only one size for all directions, as the paper's baseline has.
#' @return A sampler for [atune()].
#' @family samplers
#' @examples
#' atune(model_gaussian(c(1, 4)), draws = 5000, sampler = sampler_random_walk(), seed = 1)
#' @export
sampler_random_walk <- function(target_acceptance = 0.234, ..., isotropic = FALSE) {
  check_dots_empty(...)
  isotropic <- check_flag(isotropic, "isotropic")
  label <- paste(if (isotropic) "isotropic" else "adaptive", "random walk")
  new_sampler("random_walk", label, target_acceptance, isotropic = isotropic)
}

new_sampler <- function(kind, label, target_acceptance, ...) {
  target <- check_numbers(target_acceptance, "target_acceptance", above = 0, below = 1)
  structure(
    list(kind = kind, label = label, target_acceptance = target, ...), class = "atune_sampler"
  )
}

check_interval <- function(x, name, most = Inf) {
  if (is.null(x)) {
    return(NULL)
  }
  x <- check_numbers(x, name, 1:2)
  # A draw from an interval is never at its lower end.
  if (min(x) < 0 || max(x) == 0 || (min(x) == 0 && name != "noise")) refuse(name, "above 0", x)
  if (is.unsorted(x)) refuse(name, "in increasing order", x)
  if (any(x > most)) refuse(name, paste("at most", most), x)
  x
}

check_sampler <- function(sampler, model) {
  if (!inherits(sampler, "atune_sampler")) {
    refuse("sampler", "made by `sampler_auto()` or another `sampler_` function", sampler)
  }
  if (!is.null(sampler$mass_matrix) && NROW(sampler$mass_matrix) != length(model$parameters)) {
    abort(
      "`mass_matrix` has dimension ", NROW(sampler$mass_matrix), ", but the model has ",
      counted(length(model$parameters), "parameter"), ". Give it a row for each."
    )
  }
  # Names that are not the parameters' are left-overs of how the matrix was made.
  if (setequal(sampler[["mass_names"]], model$parameters)) {
    sampler$mass_matrix <- matrix_in_order(
      sampler$mass_matrix, sampler$mass_names, "mass_matrix", model$parameters
    )
  }
  sampler$rules_off <- rules_off()
  sampler
}

# The tuner's rules that tests and benchmarks switch off. They go to workers with the sampler, and
# the core checks their names. While the option is set, chains report the rules that they used.
rules_off <- function() {
  off <- getOption("atune.tuner_off")
  if (!is.null(off) && (!is.character(off) || anyNA(off))) {
    refuse("atune.tuner_off", "names of the tuner's rules", off)
  }
  off
}

#' @export
print.atune_sampler <- function(x, ...) {
  cat("atune sampler: ", x$label, "\n", sep = "")
  invisible(x)
}
