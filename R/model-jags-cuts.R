# Counts without a near bound are summed to a cut-off, which the draws then check.

# The cut-offs are too low if more counts than this are expected in the top fifth of their ranges.
most_near_cut <- 1e-3
# They then go so many times as far, unless the sums would have more terms than a run can afford.
cut_growth <- 3
most_widened_terms <- 3e5

is_cut_short <- function(model, draws) {
  if (!length(reading_of(model)$cuts)) {
    return(FALSE)
  }
  # A rare visit to the cut-off shows in the draws at which some parameter is extreme.
  extreme <- if (ncol(draws) <= 100) c(apply(draws, 2, which.min), apply(draws, 2, which.max))
  spaced <- unique(round(seq(1, nrow(draws), length.out = 400)))
  points <- t(draws[c(spaced, extreme), , drop = FALSE])
  near <- ask_reading(model, rust_jags_near_cut, as.double(points))
  !isTRUE(max(mean(near[seq_along(spaced)]), near / 100) <= most_near_cut)
}

#' @export
widened_model.atune_jags <- function(model, draws) {
  is_affordable <- cut_growth * reading_of(model)$terms <= most_widened_terms
  if (!is.null(model$max_count) || !is_affordable || !is_cut_short(model, draws)) {
    return(NULL)
  }
  wider <- tryCatch(
    prepare_model(replace(model, "stretch", cut_growth * model$stretch)),
    atune_cost_error = function(e) NULL
  )
  if (is.null(wider) || reading_of(wider)$terms > most_widened_terms) {
    return(NULL)
  }
  inform(
    "The counts ", cut_off_text(model),
    " came near that limit, so the run starts again with a higher one."
  )
  wider
}

cut_off_text <- function(model) {
  reading <- reading_of(model)
  cuts <- unique(format(range(reading$cuts), scientific = FALSE, trim = TRUE))
  paste0(
    quoted(unique(stems_of(reading$cut_nodes))), ", which are summed as far as ",
    paste(cuts, collapse = " to "), ","
  )
}

#' @export
model_problems.atune_jags <- function(model, draws, rejected) {
  if (is_cut_short(model, draws)) {
    c(cut_off = paste(
      "The counts", cut_off_text(model), "came near that limit, so larger values are missing from",
      "the posterior. Raise `max_count` in `model_jags()`. If the data say little of their size,",
      "narrow their prior."
    ))
  }
}
