#' Plot a fit
#'
#' Draws a fit with R's own graphics. For the plots of bayesplot, see [bayesplot-methods].
#'
#' @param x The result of [atune()].
#' @param type `"trace"` draws each variable's traces and densities, a colour per chain.
#'   `"intervals"` draws medians with 50% and 90% intervals, which suits hundreds of variables.
#'   `"tuning"` draws the step size and acceptance rate in each stage of warm-up, and after it.
#'   `"effects"` draws a multilevel model's group effects in order, with the same intervals.
#'   `"smooths"` draws each smooth's mean and 95% band on the scale of its predictor, and is the
#'   default for a model that has any. A surface is pale where its band covers zero.
#' @param variables Names or numbers. A name without brackets stands for all its elements. By
#'   default `"trace"` shows all variables if there are at most six, and else the six with the
#'   highest R-hat. More than six take several pages. For smooths, these are their names, such as
#'   `"s(x)"`.
#' @param ... Must be empty.
#' @return `x`, invisibly.
#' @examples
#' fit <- atune(model_glm(mpg ~ wt + qsec, mtcars), seed = 1)
#' plot(fit)
#' plot(fit, "intervals", variables = c("wt", "qsec"))
#' plot(fit, "tuning")
#' @export
plot.atune_fit <- function(x, type = "trace", variables = NULL, ...) {
  warn_dots(...)
  smooths <- vapply(smooth_terms(fit_record(x)$model), smooth_name, "")
  if (missing(type) && length(smooths) && all(variables %in% smooths)) type <- "smooths"
  type <- check_choice(type, "type", c("trace", "intervals", "tuning", "effects", "smooths"))
  chosen <- if (type != "smooths") {
    check_variables(variables %||% if (type != "effects") shown_variables(x), "variables", x)
  }
  old <- graphics::par(c("mfrow", "mar", "oma", "mgp", "tcl", "las", "cex"))
  on.exit(graphics::par(old))
  graphics::par(mgp = c(2, 0.5, 0), tcl = -0.3, las = 1)
  switch(type,
    trace = plot_traces(x, chosen, pick = is.null(variables)),
    intervals = plot_intervals(pooled_draws(x)[, chosen, drop = FALSE]),
    effects = plot_effects(x, chosen),
    smooths = plot_smooths(x, variables),
    tuning = plot_tuning(fit_record(x)$chains, fit_record(x)$settings$sampler$kind)
  )
  invisible(x)
}

chain_colours <- function(count, alpha = 1) grDevices::hcl.colors(max(count, 2), "Dark 3", alpha)

plot_traces <- function(fit, variables, pick) {
  total <- length(variables)
  if (pick && total > 6) {
    rhat <- by_variable(fit, variables, posterior::rhat)
    variables <- variables[sort(order(-rhat)[1:6])]
  }
  rows <- min(length(variables), 6)
  graphics::layout(matrix(seq_len(2 * rows), rows, byrow = TRUE), widths = c(2, 1))
  graphics::par(
    mar = c(1.6, 4, 1.3, 0.6), oma = c(0, 0, 1.5 * (length(variables) < total), 0), cex = 0.7
  )
  asking <- grDevices::devAskNewPage(length(variables) > 6 && grDevices::dev.interactive())
  on.exit(grDevices::devAskNewPage(asking))
  chains <- lapply(fit, unclass)
  for (name in variables) plot_variable(column_of(chains, name), name)
  if (length(variables) < total) {
    note <- paste(
      "The 6 of", total, "variables with the highest R-hat. Choose others with `variables`."
    )
    graphics::mtext(note, outer = TRUE, line = 0.3, cex = 0.8)
  }
}

plot_variable <- function(draws, name) {
  draws[!is.finite(draws)] <- NA
  drawable <- all(colSums(!is.na(draws)) > 1)
  graphics::matplot(
    draws, type = if (drawable) "l" else "p", lty = 1, pch = 16, main = name, xlab = "", ylab = "",
    col = chain_colours(ncol(draws), 0.6), ylim = if (all(is.na(draws))) 0:1
  )
  if (!drawable) {
    return(graphics::plot.new())
  }
  curves <- apply(draws, 2, stats::density, na.rm = TRUE)
  graphics::matplot(
    sapply(curves, `[[`, "x"), sapply(curves, `[[`, "y"), type = "l", lty = 1,
    col = chain_colours(ncol(draws)), xlab = "", ylab = "", yaxt = "n"
  )
}

plot_effects <- function(fit, chosen) {
  panels <- unlist(recursive = FALSE, lapply(fitted_terms(fit), function(term) {
    lapply(seq_along(term$names), function(k) {
      draws <- pooled_draws(fit, term$effects[, k])
      draws <- `colnames<-`(draws, term$levels)[, colnames(draws) %in% chosen, drop = FALSE]
      list(title = paste0(term$group, ": ", term$names[k]), draws = draws)
    })
  }))
  panels <- Filter(function(panel) ncol(panel$draws) > 0, panels)
  if (!length(panels)) abort("`variables` names no group effect. Try `\"r_\"` and a group's name.")
  graphics::par(mfrow = rev(grDevices::n2mfrow(min(length(panels), 6))))
  for (panel in panels) {
    plot_intervals(
      panel$draws[, order(-apply(panel$draws, 2, stats::median)), drop = FALSE], panel$title
    )
  }
}

plot_intervals <- function(draws, title = NULL) {
  ends <- apply(draws, 2, stats::quantile, c(0.05, 0.25, 0.5, 0.75, 0.95), na.rm = TRUE)
  at <- rev(seq_len(ncol(draws)))
  few <- length(at) <= 40
  graphics::par(
    mar = c(3.2, min(1.5 + 0.5 * max(nchar(colnames(draws))), 14), 1 + length(title), 1)
  )
  plot(
    ends[3, ], at, xlim = range(ends, finite = TRUE), ylim = c(0.5, length(at) + 0.5), type = "n",
    main = title, yaxt = "n", ylab = "", xlab = "Median, with 50% and 90% intervals"
  )
  labelled <- seq(1, length(at), by = ceiling(length(at) / 25))
  graphics::axis(2, at[labelled], colnames(draws)[labelled], cex.axis = 0.8)
  graphics::abline(v = 0, col = "grey80")
  graphics::segments(ends[1, ], at, ends[5, ], col = "steelblue3")
  graphics::segments(ends[2, ], at, ends[4, ], col = "steelblue4", lwd = if (few) 4 else 1.5)
  graphics::points(ends[3, ], at, pch = 16, cex = if (few) 1.1 else 0.35)
}

plot_tuning <- function(chains, kind) {
  graphics::par(mfrow = c(2, 1), mar = c(3.2, 4.5, 1.5, 1), oma = c(1.2, 0, 0, 0))
  labels <- c(step_size = "Mean step size", acceptance = "Acceptance rate")
  colours <- chain_colours(length(chains))
  ends <- lapply(chains, function(chain) cumsum(chain$tuning$stages$iterations))
  after <- 1.15 * max(unlist(ends), 1)
  for (name in names(labels)) {
    stages <- lapply(chains, function(chain) chain$tuning$stages[[name]])
    final <- vapply(chains, function(chain) mean(chain$stats[[name]]), 0)
    plot(
      rep(after, length(chains)), final, xlim = c(0, after), ylim = range(stages, final), pch = 17,
      col = colours, main = labels[[name]], ylab = "",
      xlab = "Warm-up iteration (triangles: after warm-up)"
    )
    for (i in seq_along(chains)) {
      graphics::lines(ends[[i]], stages[[i]], type = "o", pch = 16, col = colours[i])
    }
  }
  note <- if (kind == "paper") {
    "Warm-up takes Verlet steps. The draws take those of the chosen integrator, hence the jump."
  } else {
    "The step jumps where the metric or the coordinates change."
  }
  graphics::mtext(note, 1, outer = TRUE, cex = 0.8)
}
