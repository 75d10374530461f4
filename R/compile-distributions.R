# The rules of R's density, distribution and quantile functions, which come from the records.

# `formula` has the arguments of R's function, apart from `options`. `finish` turns its result and
# the options' values into R's. The result has the attributes of the first longest argument.
elementwise_rule <- function(formula, options, finish) {
  read <- NULL
  list(is_elementwise = TRUE, lift = function(f, name) {
    force(f)
    when_traced(f, function(...) {
      read <<- read %||% rewrite_function(formula)
      # R's own function decides which argument is which.
      given <- list(...)
      if (is.null(names(given))) names(given) <- character(length(given))
      key <- paste(c(name, names(given)), collapse = " ")
      names(given) <- compiler_cache[[key]] <- compiler_cache[[key]] %||% matched_names(
        f, names(given)
      )
      is_option <- names(given) %in% names(options)
      options[names(given)[is_option]] <- lapply(
        given[is_option], known, "an option of a distribution"
      )
      values <- given[!is_option]
      if (!all(names(values) %in% names(formals(formula)))) {
        give_up_on(name, "has no rule with `ncp`")
      }
      like <- values[[which.max(lengths(values))]]
      for (k in seq_along(values)) {
        value <- if (is.object(values[[k]])) plain_operand(values[[k]], name) else values[[k]]
        # Every intermediate value must recycle as the whole does.
        values[[k]] <- if (length(value) %in% c(1, length(like))) {
          as.vector(value)
        } else {
          rep_len(value, length(like))
        }
      }
      if (any(lengths(given) == 0)) {
        return(numeric())
      }
      result <- rep_len(finish(read, values, options), length(like))
      if (isS4(like) || is.data.frame(like)) result else with_shape(result, like)
    })
  })
}

matched_names <- function(f, names) {
  numbers <- stats::setNames(as.list(seq_along(names)), names)
  matched <- unlist(as.list(match.call(f, as.call(c(quote(f), numbers))))[-1])
  names(matched)[order(matched)]
}

from_log <- function(value, on_log_scale) {
  if (on_log_scale) value else if (is.complex(value)) record("exp", value) else exp(value)
}

density_rule <- function(formula) {
  elementwise_rule(formula, list(log = FALSE), function(read, values, options) {
    from_log(do.call(read, values), options$log)
  })
}

tail_options <- list(lower.tail = TRUE, log.p = FALSE)

chance_rule <- function(formula) {
  elementwise_rule(formula, tail_options, function(read, values, options) {
    do.call(read, c(values, lower = options$lower.tail, on_log = options$log.p))
  })
}

# The formula gives the tail's log.
log_tail_rule <- function(formula) {
  elementwise_rule(formula, tail_options, function(read, values, options) {
    from_log(do.call(read, c(values, lower = options$lower.tail)), options$log.p)
  })
}

# A rule for each record that R has functions for, and that has this `formula`.
rules_from_records <- function(formula, prefix, make_rule) {
  records <- Filter(function(entry) all(c("stats", formula) %in% names(entry)), distributions)
  rules <- lapply(records, function(entry) make_rule(entry[[formula]]))
  names(rules) <- paste0(prefix, vapply(records, `[[`, "", "stats"))
  in_package("stats", rules)
}

distribution_rules <- function() {
  c(
    rules_from_records("tail", "p", chance_rule),
    rules_from_records("log_tail", "p", log_tail_rule),
    rules_from_records("quantile", "q", chance_rule)
  )
}

density_rules <- function() {
  whole_only <- recorded_by(
    function(...) give_up("a count of a discrete distribution depends on a parameter")
  )
  c(
    rules_from_records("log_density", "d", density_rule),
    in_package("stats", rules_for(c("dhyper", "dsignrank", "dwilcox"), whole_only)),
    steering_rules(), joint_density_rules()
  )
}

traced_unless <- function(test, otherwise, value) {
  if (is.logical(test) && !anyNA(test) && !any(test)) {
    return(value)
  }
  record("select", test, otherwise, value)
}

traced_rarely <- function(doubt, careful, plain) {
  doubt <- untraced(doubt)
  # The search for pulses in the rates of equations reads the plain formula, even if it is not used.
  is_kept <- is.complex(doubt) || (tape$body_depth > 0 && any(doubt, na.rm = TRUE))
  traced_unless(if (is_kept) record("doubt", doubt) else doubt, careful, plain)
}

# These choose between values, and leave unevaluated what they do not need.
steering_rules <- function() {
  steered_by <- function(traced) c(always(traced), structural = TRUE)
  in_package("atune", c(
    list(
      unless = steered_by(traced_unless), rarely = steered_by(traced_rarely),
      careful_density = steered_by(function(name, ...) record(name, ...)),
      known_count = steered_by(function(x, what = "value") {
        what <- paste("the", what, "of a discrete distribution")
        if (tape$plan$frees_counts) x else known(x, what)
      })
    ),
    rules_for(c("give_up_on", "defer_where", "with_shape"), as_it_is())
  ))
}

# A joint record's density at the rows of `x`, from arguments as mvtnorm takes them.
mvtnorm_density <- function(distribution, x, centre, sigma, log, ...) {
  if (is.vector(x)) x <- matrix(x, 1)
  if (is.null(centre)) centre <- numeric(ncol(x))
  root <- chol(sigma %||% diag(ncol(x)))
  if (length(centre) != ncol(x) || ncol(root) != ncol(x)) stop("non-conforming sizes")
  value <- distribution$log_density(as.matrix(x), centre, root, ...)
  names(value) <- rownames(x)
  if (log) value else exp(value)
}

joint_density_rules <- function() {
  list(
    `stats::dmultinom` = defined_as(function(x, size = NULL, prob, log = FALSE) {
      k <- trunc(known_count(x) + 0.5)
      stopifnot(length(k) == length(prob), k >= 0, is.null(size) || size == sum(k))
      value <- distributions$multinomial$log_density(matrix(k, 1), sum(k), as.vector(prob))
      if (log) value else exp(value)
    }),
    `mvtnorm::dmvnorm` = defined_as(function(x, mean = NULL, sigma = NULL, log = FALSE, ...) {
      mvtnorm_density(distributions$multivariate_normal, x, mean, sigma, log)
    }),
    `mvtnorm::dmvt` = defined_as(function(x, delta = NULL, sigma = NULL, df = 1, log = TRUE,
                                          type = "shifted", ...) {
      stopifnot(type == "shifted")
      mvtnorm_density(distributions$multivariate_t, x, delta, sigma, log, df)
    })
  )
}
