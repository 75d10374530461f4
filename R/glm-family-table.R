# Every family, and what can wrap one. A likelihood is the name of a family, followed by those of
# its wrappers in the order below.

glm_families <- c(kernel_families, compiled_families)

# Each gives the fields that it changes. The state of a wrapped family has a predictor `disp` or
# `zi` beside `eta`. `spread_prior()` gives the default that the predicted parameter had.
family_wrappers <- list(
  measured = function(family) {
    list(
      label = "meta-analytic", priors = NULL, has_sigma = FALSE, spread = NULL,
      arguments = function(eta, own, row) list(mean = eta, sd = row("se", 0))
    )
  },
  dispersed = function(family) {
    list(
      is_dispersed = TRUE, has_sigma = FALSE, spread_prior = function(...) family$priors(...)[1],
      priors = function(...) family$priors(...)[-1],
      arguments = function(eta, own, row) {
        family$arguments(eta, c(list(exp(own[["disp"]])), own), row)
      }
    )
  },
  inflated = function(family) {
    if (family$inflates_itself) {
      return(list(is_inflated = TRUE))
    }
    is_hurdle <- !has_own_zeros(family)
    list(
      label = paste(if (is_hurdle) "hurdle" else "zero-inflated", family$label),
      is_inflated = TRUE, distribution = inflated(family$distribution, is_hurdle),
      arguments = function(eta, own, row) {
        c(family$arguments(eta, own, row), list(extra = own[["zi"]]))
      }
    )
  },
  # As in survreg(), weights count cases.
  censored = function(family) {
    list(
      label = paste("censored", family$label), is_censored = TRUE, weighs_variance = FALSE,
      distribution = censored(family$distribution),
      arguments = function(eta, own, row) {
        unweighted <- function(name, ...) if (name == "weights") 1 else row(name, ...)
        c(
          family$arguments(eta, own, unweighted),
          list(from = row("from", NA), to = row("to", NA), entry = row("entry", -Inf))
        )
      }
    )
  }
)

family_of <- function(likelihood) {
  Reduce(wrapped_family, likelihood[-1], glm_families[[likelihood[1]]])
}

wrapped_family <- function(family, wrapper) {
  changes <- c(list(is_least_squares = FALSE), family_wrappers[[wrapper]](family))
  kept <- setdiff(names(family), c("kernel", "variance", if (wrapper != "censored") "link_noise"))
  replace(family[kept], names(changes), changes)
}

has_spread <- function(family) !is.null(family[["spread"]])

has_own_zeros <- function(family) {
  is_discrete <- family$support %in% c("counts", "binomial")
  (is_discrete && !family$is_truncated) || family$has_ends
}

# The likelihood of a family, with the wrappers that the `frame` and the `predictors` ask for.
wrapped_likelihood <- function(name, frame, predictors) {
  family <- family_of(name)
  asked <- c(
    measured = !is.null(frame[["(se)"]]), dispersed = "disp" %in% predictors,
    inflated = "zi" %in% predictors, censored = is_survival(frame[[1]])
  )
  unsuited <- function(what, remedy) {
    abort(what, " does not suit the ", family$label, " family. ", remedy)
  }
  if (asked[["measured"]]) {
    if (name != "gaussian") unsuited("`se`", "Use gaussian().")
    if (asked[["dispersed"]] || !is.null(frame[["(weights)"]])) {
      abort(
        "`se` fixes each row's spread, so leave out `weights` and `dispformula`. For further ",
        "spread between studies, add a term such as `(1 | study)`."
      )
    }
  }
  if (asked[["dispersed"]] && !has_spread(family)) {
    unsuited("`dispformula`", "Leave it out, or use a family with a spread or shape of its own.")
  }
  if (asked[["inflated"]] && family$support == "categories") {
    unsuited("`ziformula`", "Leave it out.")
  }
  if (asked[["censored"]] && !is_continuous(family)) {
    unsuited("A `Surv()` response", "Use a continuous one, such as \"weibull\" or \"lognormal\".")
  }
  c(name, names(which(asked)))
}

is_continuous <- function(family) {
  family$support %in% c("real", "positive", "proportions") && !family$has_ends
}

without_wrappers <- function(likelihood, names) c(likelihood[1], setdiff(likelihood[-1], names))
