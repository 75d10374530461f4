# nolint start: object_name_linter.

#' A fit as a tidy table
#'
#' A method for broom's `tidy()`. See [other-packages] for more.
#'
#' @param x The result of [atune()].
#' @param effects Which rows to give: `"fixed"` for the coefficients, `"auxiliary"` for a flat
#'   model's other columns, and for a multilevel model `"ran_pars"` and `"ran_vals"`, as in
#'   broom.mixed.
#' @param conf.int,conf.level Whether to add central posterior intervals, and their probability.
#' @param exponentiate Whether to give the coefficients as ratios.
#' @param ... Must be empty.
#' @return A tibble with each `term`, its posterior median as `estimate`, and its posterior standard
#'   deviation as `std.error`. For a multilevel model it begins with `effect` and `group`, and with
#'   `"ran_vals"` it has their `level`. With a `ziformula` or `dispformula`, `component` is
#'   `"cond"`, `"zi"` or `"disp"`.
#' @examples
#' if (requireNamespace("generics", quietly = TRUE)) {
#'   generics::tidy(atune(model_glm(mpg ~ wt + (1 | cyl), mtcars), seed = 1), conf.int = TRUE)
#' }
#' @exportS3Method generics::tidy
tidy.atune_fit <- function(x, effects = c("fixed", "ran_pars"), conf.int = FALSE, conf.level = 0.95,
                           exponentiate = FALSE, ...) {
  warn_dots(...)
  for (effect in effects) {
    check_choice(effect, "effects", c("fixed", "auxiliary", "ran_pars", "ran_vals"))
  }
  record <- fit_record(x)
  terms <- group_terms(record$model)
  table <- variable_roles(record, terms)
  kept <- which(
    table$effect %in% c(effects, if ("auxiliary" %in% effects && length(terms)) "ran_pars")
  )
  has_components <- length(unique(table$component)) > 1
  roles <- c(
    if (length(terms)) "effect", if (has_components) "component", if (length(terms)) "group",
    if (length(terms) && "ran_vals" %in% effects) "level"
  )
  table <- table[kept, c(roles, "term"), drop = FALSE]
  draws <- pooled_draws(x, kept)
  ratios <- check_flag(exponentiate, "exponentiate") &
    kept %in% coefficient_columns(record$model, coda::nvar(x))
  draws[, ratios] <- exp(draws[, ratios])
  table$estimate <- unname(apply(draws, 2, stats::median))
  table$std.error <- unname(apply(draws, 2, stats::sd))
  if (check_flag(conf.int, "conf.int")) {
    table[c("conf.low", "conf.high")] <- column_quantiles(
      draws, central(check_probability(conf.level, "conf.level"))
    )
  }
  structure(table, row.names = seq_along(kept), class = c("tbl_df", "tbl", "data.frame"))
}

# nolint end

variable_roles <- function(record, terms) {
  table <- data.frame(
    effect = if (length(terms)) "ran_pars" else "auxiliary", group = NA_character_,
    level = NA_character_, component = "cond", term = record$variables
  )
  table$effect[coefficient_columns(record$model, nrow(table))] <- "fixed"
  for (term in terms) {
    pairs <- column_pairs(length(term$names))
    table$group[c(term$sds, term$correlations, term$effects)] <- term$group
    table$term[term$sds] <- paste0("sd__", term$names)
    table$term[term$correlations] <- sprintf(
      "cor__%s.%s", term$names[pairs[, 1]], term$names[pairs[, 2]]
    )
    table[term$effects, c("effect", "level", "term")] <- list(
      "ran_vals", term$levels[row(term$effects)], term$names[col(term$effects)]
    )
  }
  for (smooth in smooth_terms(record$model)) table$effect[smooth$effects] <- "smooth"
  is_formula <- !is.null(regression_origin(record$model))
  predictors <- if (is_formula) regression_parts(record$model)$predictors
  for (name in names(predictors)[-1]) {
    terms <- c(predictors[[name]]$groups, predictors[[name]]$smooths)
    places <- lapply(c("sds", "correlations", "effects"), columns_in, terms = terms)
    table$component[c(predictors[[name]]$columns, unlist(places))] <- name
  }
  noise <- table$effect == "ran_pars" & is.na(table$group) & table$term == "sigma"
  table[noise, c("group", "term")] <- list("Residual", "sd__Observation")
  table
}
