# Each smooth by itself, on the scale of its predictor.

plot_smooths <- function(fit, chosen) {
  model <- fit_record(fit)$model
  smooths <- smooth_terms(model)
  if (!length(smooths)) abort("This model has no smooth, such as `s(x)` in `model_glm()`.")
  names <- vapply(smooths, smooth_name, "")
  for (name in chosen) check_choice(name, "variables", names)
  smooths <- smooths[names %in% (chosen %||% names)]
  shown <- min(length(smooths), 6)
  graphics::par(mfrow = rev(grDevices::n2mfrow(shown)), mar = c(3.2, 4.2, 2, 1))
  asking <- grDevices::devAskNewPage(length(smooths) > shown && grDevices::dev.interactive())
  on.exit(grDevices::devAskNewPage(asking))
  draws <- pooled_draws(fit)
  draws <- spaced_draws(draws, min(nrow(draws), 1000))
  values <- regression_parts(model)$smooth_values
  for (smooth in smooths) plot_smooth(smooth, function(grid) values(smooth, draws, grid))
}

# The variables of a smooth, in the rows to which it applies.
smooth_rows <- function(smooth) {
  data <- smooth$data
  level <- smooth$basis[["by.level"]]
  if (is.null(level)) data else data[data[[smooth$basis$by]] == level, , drop = FALSE]
}

# `values(grid)` has a row per draw.
plot_smooth <- function(smooth, values) {
  data <- smooth_rows(smooth)
  title <- smooth_name(smooth)
  variables <- smooth$basis$term
  if (any(vapply(data, is.matrix, NA))) data <- as_frame(lapply(data, rep_len, max(lengths(data))))
  numbers <- Filter(function(name) is.numeric(data[[name]]), variables)
  factors <- setdiff(variables, numbers)
  along <- function(name, count) seq(min(data[[name]]), max(data[[name]]), length.out = count)
  at <- function(axes) values(smooth_grid(smooth, data, axes))
  if (!length(numbers) || inherits(smooth$basis, "random.effect")) {
    plot_levels(data, factors, numbers, at, title)
  } else if (length(numbers) == 1 && !length(factors)) {
    x <- along(numbers, 200)
    plot_band(x, at(stats::setNames(list(x), numbers)), data[numbers], title)
  } else if (length(numbers) == 1) {
    axes <- c(list(along(numbers, 50)), lapply(data[factors], function(x) sort(unique(x))))
    means <- matrix(colMeans(at(stats::setNames(axes, c(numbers, factors)))), 50)
    graphics::matplot(
      axes[[1]], means, type = "l", lty = 1, col = chain_colours(ncol(means)), main = title,
      xlab = numbers, ylab = "Posterior mean for each level"
    )
  } else {
    axes <- lapply(stats::setNames(nm = numbers[1:2]), along, 40)
    plot_surface(axes, at(axes), data[numbers[1:2]], title)
  }
}

# All combinations of the `axes`. A number `by` is one, and other variables are typical.
smooth_grid <- function(smooth, data, axes) {
  typical <- lapply(data, function(x) if (is.numeric(x)) stats::median(x) else x[1])
  if (is.numeric(typical[[smooth$basis$by]])) typical[[smooth$basis$by]] <- 1
  expand.grid(c(axes, typical[setdiff(names(typical), names(axes))]))
}

plot_levels <- function(data, factors, numbers, at, title) {
  levels <- lapply(data[factors], function(x) factor(levels(x), levels(x)))
  draws <- at(c(levels, lapply(data[numbers], function(x) 1)))
  colnames(draws) <- if (length(factors)) do.call(paste, expand.grid(levels)) else title
  margins <- graphics::par("mar")
  on.exit(graphics::par(mar = margins))
  plot_intervals(draws[, order(-colMeans(draws)), drop = FALSE], title)
}

plot_band <- function(x, draws, seen, title) {
  ends <- column_quantiles(draws, central(0.95))
  plot(range(x), range(ends), type = "n", main = title, xlab = names(seen), ylab = "")
  graphics::title(ylab = "Mean and 95% band", line = 3)
  graphics::polygon(c(x, rev(x)), c(ends[, 1], rev(ends[, 2])), col = "#C6DBEF", border = NA)
  graphics::abline(h = 0, col = "grey70")
  graphics::lines(x, colMeans(draws), col = "steelblue4", lwd = 2)
  graphics::rug(unique(seen[[1]]))
}

# A surface has no room for a band, so it is pale where that would cover zero.
plot_surface <- function(axes, draws, seen, title) {
  means <- matrix(colMeans(draws), length(axes[[1]]))
  ends <- column_quantiles(draws, central(0.95))
  graphics::image(
    axes[[1]], axes[[2]], means, zlim = c(-1, 1) * max(abs(means)), main = title,
    col = grDevices::hcl.colors(41, "Blue-Red 2"), ylab = "",
    xlab = paste(names(axes)[1], "(pale: the 95% band covers zero)")
  )
  graphics::title(ylab = names(axes)[2], line = 3)
  graphics::image(
    axes[[1]], axes[[2]], matrix(ifelse(ends[, 1] < 0 & ends[, 2] > 0, 1, NA), nrow(means)),
    zlim = 0:1, col = "#FFFFFF99", add = TRUE
  )
  graphics::contour(axes[[1]], axes[[2]], means, add = TRUE, col = "grey20")
  graphics::points(seen[[1]], seen[[2]], pch = 16, cex = 0.3, col = "grey30")
}
