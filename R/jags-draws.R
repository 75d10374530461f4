# Draws and moments of a JAGS model's distributions, for the core. Invalid parameters give NaN.

# `rows` has the numbers of one node after another. `Query` in src/rust/core/src/jags/library.rs
# says what they are. Each draw of the sampler has so many `nodes`.
jags_answers <- function(rows, form, side, query, nodes) {
  form <- jags_form_list[[form]]
  places <- parameter_places(form, side, switch(query, moments = 0, draw = 1, draw_between = 3))
  x <- matrix(rows, max(unlist(places)))
  as.vector(suppressWarnings(
    if (query == "moments") {
      prior_moments(form, x, places)
    } else if (has_tails(form$record)) {
      inverted_draws(form, x, places, is_limited = query == "draw_between")
    } else {
      with_seed(1, seeded_draws(form, x, places, nodes, value_size(form, side)))
    }
  ))
}

# The record's arguments for all columns of `x`, where each parameter is one number.
column_arguments <- function(form, x, places) {
  do.call(form$arguments, lapply(places, function(place) x[place, ]))
}

prior_moments <- function(form, x, places) {
  moments <- function(arguments, count) {
    rbind(rep_len(mean_of(form$record, arguments), count), spread_of(form$record, arguments))
  }
  if (all(form$ranks == 0)) {
    return(moments(column_arguments(form, x, places), ncol(x)))
  }
  apply(x, 2, function(own) moments(form_arguments(form, own, places), 1))
}

inverted_draws <- function(form, x, places, is_limited) {
  record <- form$record
  if (is_limited) {
    record <- truncated(record, if (form$support == "counts") floor(x[2, ]) + 1 else x[2, ], x[3, ])
  }
  quantile_of(record, log(x[1, ]), column_arguments(form, x, places), TRUE)
}

# Here the uniform number is a seed. Neighbours within one draw of the sampler are drawn at once, if
# they differ only in their location.
seeded_draws <- function(form, x, places, nodes, size) {
  location <- if (form$support == "vectors") places[[1]]
  shifts <- if (is.null(location)) 0 else x[location, ]
  x[location, ] <- 0
  differs <- colSums(x[-1, -1, drop = FALSE] != x[-1, -ncol(x), drop = FALSE]) > 0
  firsts <- which(c(TRUE, differs | is.na(differs)) | (seq_len(ncol(x)) - 1) %% nodes == 0)
  counts <- diff(c(firsts, ncol(x) + 1))
  run <- function(first, count) {
    set.seed(floor(x[1, first] * .Machine$integer.max))
    as.double(t(draws_of(form$record, count, form_arguments(form, x[, first], places))))
  }
  careful <- function(first, count) null_if_failed(run(first, count)) %||% rep(NaN, count * size)
  unlist(null_if_failed(Map(run, firsts, counts)) %||% Map(careful, firsts, counts)) + shifts
}
