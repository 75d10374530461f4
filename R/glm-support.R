# Multilevel terms that the data cannot support, or cannot tell apart.

check_support <- function(terms, rows, likelihood) {
  family <- family_of(likelihood)
  used <- rows_used(rows)
  rows <- rows[used, ]
  for (term in terms) {
    lead <- paste0("The data cannot support the term for `", term$group, "`: it has ")
    if (length(term$levels) < 2) abort(lead, "only one level. Leave it out.")
    # Known errors leave no noise to confuse the effects with.
    if (length(term$levels) * length(term$names) >= nrow(rows) && is.null(rows[["se"]])) {
      check_crowded(term, rows, family, lead)
    }
  }
  for (alike in split(terms, grouping_classes(terms, used))) warn_shared_effects(alike, used)
}

# For a term with at least as many effects as rows.
check_crowded <- function(term, rows, family, lead) {
  is_by_row <- length(term$levels) == nrow(rows)
  crowded <- paste0(
    lead, if (is_by_row) "a level for each row" else "as many effects as rows",
    ", so only the prior tells its spread from the noise. Leave it out, or simplify it.",
    if (family$weighs_variance && any(rows$weights != 1)) {
      " `weights` leave `sigma` free: give known standard errors as `se`."
    }
  )
  if (family$is_least_squares && is_by_row && all(rows$weights == 1)) abort(crowded)
  # The noise of counts and of most times has a shape that normal effects cannot take.
  is_told_apart <- family$support == "counts" || (family$is_log_linear && !family$has_sigma) ||
    any(rows$trials != 1)
  if (!is_told_apart || part_of(term) != "eta") warn_data(crowded)
}

# Equal for labels that divide the rows in the same way, whatever they are called.
partition <- function(labels) match(labels, labels)

# For each term, the number of the first that has the very same groups.
grouping_classes <- function(terms, used) {
  groups <- vapply(terms, `[[`, "", "group")
  firsts <- match(groups, groups)
  partitions <- list()
  for (k in unique(firsts)) {
    partitions[[k]] <- partition(terms[[k]]$keys[used])
    firsts[firsts == k] <- Position(function(other) identical(other, partitions[[k]]), partitions)
  }
  firsts
}

# Of terms with the same groups, one must not have a column that another can make.
warn_shared_effects <- function(terms, used) {
  if (length(terms) < 2) {
    return(invisible())
  }
  root <- reduce_design(do.call(cbind, lapply(terms, `[[`, "design")), as.double(used))
  owners <- rep(seq_along(terms), lengths(lapply(terms, `[[`, "names")))
  for (k in seq_along(terms)) {
    left <- colSums(qr.resid(qr(root[, owners == k, drop = FALSE]), root)^2)
    shared <- which(owners != k & left < 1e-20 * colSums(root^2))[1]
    if (is.na(shared)) next
    groups <- unique(c(terms[[owners[shared]]]$group, terms[[k]]$group))
    return(warn_data(
      "Several terms have `", unlist(lapply(terms, `[[`, "names"))[shared],
      "` for `", groups[1], "`",
      if (length(groups) > 1) paste0(", since `", groups[2], "` has the very same groups"),
      ". Only the prior shares the variance out between them. Keep that effect in one term."
    ))
  }
}

# A factor's coefficients leave nothing for the intercepts of the same groups.
warn_fixed_groups <- function(terms, fixed, frame, used) {
  factors <- Filter(is.factor, frame[intersect(attr(fixed, "term.labels"), names(frame))])
  for (term in Filter(function(term) 0 %in% attr(term$design, "assign"), terms)) {
    same <- function(x) {
      nlevels(x) == length(term$known) && identical(partition(x[used]), partition(term$keys[used]))
    }
    twin <- names(Filter(same, factors))
    if (length(twin)) {
      warn_data(
        "The predictor `", twin[1], "` has a coefficient for each level of the group `", term$group,
        "`, so only the prior tells them from the group's intercepts. Keep one of the two."
      )
    }
  }
}
