#' A model in the language of JAGS
#'
#' Reads a JAGS model as it is, for [atune()] to sample. JAGS need not be installed, and the text is
#' never run as R. The model needs no bounds and no starts.
#'
#' The sampler moves only the continuous unknowns. Discrete unknowns, such as whether a site is
#' occupied, are summed out, and censored values are integrated out. Afterwards they are drawn given
#' each draw of the rest, as are the nodes on which no observation depends. So every node can be
#' monitored, and has the posterior that it has in JAGS. A stochastic node that is `NA` in the data
#' is an unknown.
#'
#' @section The language:
#' A model has an optional `var` line, an optional `data` block and a `model` block. Relations may
#' come in any order. Truncation with `T(,)`, censoring with `dinterval()`, and the zeros and ones
#' tricks work as in JAGS. An invalid parameter, such as a chance above 1, gives a density of zero.
#'
#' These are the distributions. The first form of each is JAGS's, so `dnorm(0, 0.01)` has a
#' precision of 0.01 and `dbin()` takes its chance first. Name an argument to get another form, as
#' in NIMBLE: `dnorm(0, sd = 10)`.
#'
#' `r jags_help()`
#'
#' JAGS's other names for them work too, and so do `dinterval()`, `dround()`, `dsum()` and
#' `dpick()`. Each has `logdensity.norm(x, mu, tau)` or its like, and those of one number have the
#' likes of `dnorm(x, mu, tau)`, `pnorm()` and `qnorm()`. No module has to be loaded.
#'
#' The functions are `abs`, `c`, `cloglog`, `dim`, `equals`, `exp`, `icloglog`, `ifelse`, `ilogit`,
#' `inprod`, `interp.lin`, `inverse`, `length`, `log`, `logdet`, `logfact`, `loggam`, `logit`,
#' `max`, `mean`, `mexp`, `min`, `order`, `phi`, `pow`, `probit`, `prod`, `rank`, `rep`, `round`,
#' `sd`, `sort`, `sqrt`, `step`, `sum`, `t` and `trunc`, and the trigonometric and hyperbolic ones
#' with their inverses. NIMBLE's `T(dnorm(0, 1), 0, )`, `dconstraint`, `expit`, `iprobit`, `floor`,
#' `ceiling`, `lgamma`, `lfactorial`, `log1p` and `cube` work too. What else BUGS and NIMBLE have,
#' such as `dflat()`, `C(,)`, `cut()` and `if`, gets an error that says what to write.
#'
#' @section Starts:
#' `init` of [atune()] takes JAGS's `inits`: a named list, one such list for each chain, or a
#' function that gives one. Values of discrete, censored and observed nodes are passed over, as are
#' `.RNG.name` and `.RNG.seed`. What is left out, is `NA` or lies on a bound starts at random.
#'
#' @section What the sums cost:
#' Sums are cheap where the discrete unknowns fall into independent groups or chains, as those of
#' sites, animals and hidden Markov models do. Where many depend on one another at once, as the
#' indicators of 30 predictors do, the model is refused with an error of class `atune_cost_error`
#' that names them. The limits are 500,000 combinations at one step, and four million terms in all.
#' A change point can have about 2500 places.
#'
#' A count with no upper bound, or with over 1000 values, is summed as far as a cut-off. It lies
#' well beyond the data that depend on the count. If the draws come near it, or if longer sums would
#' change the density at the draws, the run starts again with a higher one. Where that would cost
#' too much, or where you have set `max_count`, the run warns instead.
#'
#' A model's text may have 5 MB, with 20 loops and 100 brackets within one another. It may have six
#' million nodes and 25 million operations, as memory allows.
#'
#' @section Checking and comparing fits:
#' The monitor `"deviance"` is JAGS's: minus twice the log density of the observed nodes, given the
#' discrete unknowns. Censored values add nothing to it.
#'
#' [log_lik()][predict.atune_fit], `loo::loo()` and `loo::waic()` need no monitor. Their unit is an
#' observed node, or a censored one. **Observations that share discrete unknowns are one unit**,
#' whose likelihood has those unknowns summed out. So `loo()` leaves out a whole site or animal,
#' unless you give some of its states as data. If one such group has over half of the observations,
#' as in a hidden Markov model, each node is a unit, given a draw of the unknowns. `loo()` says
#' which it used, and the columns of `log_lik()` name the units.
#'
#' `posterior_predict()` draws each observed node again, given its parents. Observed parents keep
#' their values, and discrete ones are drawn anew from their posterior. So a replicate that must
#' match the monitored states belongs in the model. The new values are not censored.
#' [pp_check()][bayesplot-methods] plots them beside the data. All these take `resp`, the names of
#' the observed variables to use. By default that is all of them, and `y` in a plot. If you monitor
#' a node called `log_lik` or `y_rep`, it is used instead.
#'
#' [log_density()] takes a named list of the continuous nodes on which observations depend. It gives
#' their joint log density with the data, with all constants.
#'
#' @param model The path of a file, the model's text, a connection, or an R function or quoted block
#'   that holds its relations. In R code, write `%_%` before `T(,)` as for R2jags, or use NIMBLE's
#'   form.
#' @param data A named list, a data frame, an environment, or the names of variables. A factor gives
#'   its codes, and a data frame within the list gives a matrix.
#' @param monitor The nodes that become the fit's columns, such as
#'   `c("beta", "z[1:5]", "deviance")`. By default they are the unknown stochastic nodes whose
#'   parents are all known.
#' @param max_count The cut-off for counts that have no near bound. `NULL` finds one.
#' @return A model for [atune()]. The fit's columns have JAGS's names and order, such as `B[1,2]`.
#'   Warnings name what is sampled, where `p.free[1]` is a free coordinate of a constrained node
#'   `p`.
#' @family models
#' @seealso `vignette("jags")` goes from a script for rjags, R2jags or jagsUI to one for atune.
#' @examples
#' # Each of 12 sites was visited four times. Was the species there?
#' occupancy <- "model {
#'   psi ~ dunif(0, 1)
#'   p ~ dunif(0, 1)
#'   for (i in 1:length(y)) {
#'     z[i] ~ dbern(psi)
#'     y[i] ~ dbin(z[i] * p, 4)
#'   }
#'   occupied <- sum(z)
#' }"
#' data <- list(y = c(0, 0, 2, 1, 0, 3, 0, 0, 1, 2, 0, 1))
#' atune(model_jags(occupancy, data, monitor = c("psi", "p", "occupied")), seed = 1)
#'
#' regression <- quote({
#'   for (i in 1:length(dist)) dist[i] ~ dnorm(a + b * speed[i], sd = sigma)
#'   a ~ dnorm(0, sd = 100)
#'   b ~ dnorm(0, sd = 10)
#'   sigma ~ T(dt(0, sigma = 20, df = 3), 0, )
#' })
#' atune(model_jags(regression, cars), seed = 1)
#' @export
model_jags <- function(model, data = list(), monitor = NULL, max_count = NULL) {
  if (missing(model)) abort("`model` is missing. Give the path of a JAGS model, or its text.")
  text <- jags_text(model)
  check_optional_names(monitor, "monitor", "nodes")
  if (!is.null(max_count)) max_count <- check_count(max_count, "max_count")
  outline <- call_jags(rust_jags_names, text, text = text)
  data <- jags_data(data, outline$names, parent.frame())
  if (outline$has_data_block) data <- with_data_block(text, data)
  fields <- list(
    text = text, data = data, monitor = as.vector(monitor), max_count = max_count, stretch = 1
  )
  reading <- reading_of(fields)
  check_monitors(fields)
  do.call(new_model, c(
    list(kind = "jags", label = "JAGS"), reading$free,
    list(start_centre = reading$start_centre, start_radius = reading$start_radius), fields
  ))
}

check_monitors <- function(fields) {
  plan <- monitor_plan(fields)
  unknown <- fields$monitor[plan$more]
  if (!length(plan$names)) {
    abort(
      if (is.null(fields$monitor)) {
        "`model` has no unknown node, so there is nothing to sample. Give a node a distribution."
      } else {
        paste0("The model has no node ", quoted(fields$monitor), ". Check the names in `monitor`.")
      }
    )
  }
  if (length(unknown)) {
    warn("The model has no node ", quoted(unknown), ", which `monitor` names. It is left out.",
         class = "atune_monitor_warning")
  }
}
