# Smooth terms. mgcv makes a basis and its penalties. What no penalty touches becomes coefficients,
# and each penalty's part becomes independent normal effects with a standard deviation of its own.

is_smooth <- function(x, env) call_name(x) %in% c("s", "t2") && !is_own_function(x, env)

abort_smooth <- function(call, ...) abort("The smooth `", deparse1(call), "` ", ...)

in_mgcv <- function(call, code) {
  tryCatch(code, error = function(e) {
    abort_smooth(
      call, "cannot be built. mgcv says: ", sub("[.[:space:]]*$", "", conditionMessage(e)),
      ". Check its variables, and that `k` is no larger than their number of distinct values."
    )
  })
}

# mgcv's `spec` of the `call`, and the `calls` of its variables under mgcv's names for them.
read_smooth <- function(call, env) {
  check_installed("mgcv", paste0("The smooth `", deparse1(call), "`"))
  arguments <- as.list(call)[-1]
  written <- arguments[!nzchar(names(arguments) %||% character(length(arguments)))]
  if (!length(written) || !all(vapply(written, is.language, NA))) {
    abort_smooth(call, "must begin with its variables. Name other arguments, as in `k = 10`.")
  }
  if (any(vapply(c(written, arguments["by"]), call_name, "") %in% formula_operators)) {
    abort_smooth(call, "has arithmetic that mgcv would not carry out. Put it inside `I()`.")
  }
  maker <- getExportedValue("mgcv", call_name(call))
  spec <- in_mgcv(call, eval(as.call(c(maker, arguments)), env))
  if (!is.null(spec[["sp"]]) || !is.null(spec[["id"]])) {
    abort_smooth(call, "has `sp` or `id`. Leave them out: `prior_smooth` governs the smoothness.")
  }
  names <- c(spec$term, setdiff(spec$by, "NA"))
  list(call = call, spec = spec, calls = stats::setNames(lapply(names, str2lang), names))
}

# The columns of a frame as mgcv takes them. `variables` are the frame's names, under mgcv's.
smooth_columns <- function(variables, frame) {
  one <- function(name) {
    x <- frame[[name]]
    if (is.logical(x)) x <- factor(x, c(FALSE, TRUE))
    if (is.matrix(x) && ncol(x) == 1) as.vector(x) else x
  }
  as_frame(lapply(variables, one))
}

check_knots <- function(knots, smooths) {
  if (is.null(knots)) {
    return(NULL)
  }
  known <- unique(unlist(lapply(smooths, function(smooth) smooth$spec$term)))
  if (!length(known)) {
    warn_unused("knots", "since the model has no smooth")
  } else if (!is.list(knots) || is.null(names(knots)) || !all(names(knots) %in% known)) {
    refuse("knots", paste("a list that is named after some of", quoted(known)), knots)
  }
  knots
}

# The smooths that one term stands for: one, or one for each level of a factor `by`. Each has mgcv's
# `basis`, whose columns are `free`, or `penalised` and then in `blocks` of effects with `scales`.
# It keeps the `data` of its `variables` for plots.
built_smooths <- function(read, frame, used, knots) {
  variables <- stats::setNames(call_names(read$calls), names(read$calls))
  data <- smooth_columns(variables, frame)[used, , drop = FALSE]
  force(knots)
  check_smooth_room(read, data)
  if (inherits(read$spec, "tp.smooth.spec") && !all(vapply(data[read$spec$term], is.numeric, NA))) {
    abort_smooth(
      read$call, "has a factor among its variables. Use `by` for a smooth at each of its levels, ",
      "or `(1 | group)` for its effects."
    )
  }
  bases <- in_mgcv(read$call, mgcv::smoothCon(
    read$spec, data, knots, absorb.cons = TRUE, diagonal.penalty = TRUE, modCon = 3, n = sum(used)
  ))
  lapply(bases, function(basis) {
    parts <- penalty_parts(basis, read$call)
    basis[c("X", "S")] <- NULL
    if (inherits(basis[["form"]], "formula")) environment(basis$form) <- baseenv()
    c(parts, list(
      label = basis$label, call = read$call, basis = basis, variables = variables, data = data
    ))
  })
}

# A basis is dense, and mgcv takes it apart in one step that cannot be interrupted.
most_smooth_columns <- 2000

check_smooth_room <- function(read, data) {
  spec <- read$spec
  width <- function(spec) {
    is_factor <- vapply(data[spec$term], is.factor, NA)
    levels <- prod(vapply(data[spec$term][is_factor], nlevels, 0))
    size <- if (spec$bs.dim[1] > 0) spec$bs.dim[1] else 10
    if (inherits(spec, "re.smooth.spec") || all(is_factor)) levels else levels * size
  }
  columns <- prod(vapply(spec[["margin"]] %||% list(spec), width, 0))
  if (columns > most_smooth_columns) {
    abort_smooth(
      read$call, "has about ", counted(columns, "column"), ", and the limit is ",
      most_smooth_columns, ". Lower `k`, or write the effects of groups as `(1 | group)`."
    )
  }
  check_design_room(nrow(data), columns * max(nlevels(data[[spec$by]]), 1))
}

# Each penalty must be diagonal, as mgcv makes a single one, and have columns of its own.
penalty_parts <- function(basis, call) {
  size <- ncol(basis$X)
  weights <- lapply(basis$S, diag)
  penalised <- lapply(weights, function(weight) which(weight > 1e-10 * max(weight)))
  is_diagonal <- function(penalty) {
    max(abs(penalty - diag(diag(penalty), size))) <= 1e-10 * max(abs(penalty))
  }
  if (!all(vapply(basis$S, is_diagonal, NA)) || anyDuplicated(unlist(penalised))) {
    abort_smooth(
      call, "has penalties that overlap, so it is no sum of independent effects. ",
      "Choose another basis `bs`, such as \"tp\", \"cr\" or \"fs\"."
    )
  }
  free <- setdiff(seq_len(size), unlist(penalised))
  owners <- rep(seq_along(penalised), lengths(penalised))
  list(
    free = free, penalised = unlist(penalised), blocks = unname(split(seq_along(owners), owners)),
    scales = 1 / sqrt(as.double(unlist(Map(`[`, weights, penalised))))
  )
}

# The smooth's `design` of its effects and its `free` columns, for the rows of `data`.
smooth_designs <- function(smooth, data) {
  complete <- stats::complete.cases(data) &
    !Reduce(`|`, lapply(data, function(x) rowSums(cbind(is.infinite(x))) > 0))
  whole <- matrix(NA_real_, nrow(data), max(smooth$free, smooth$penalised, 0))
  for (piece in if (any(complete)) pieces_of(sum(complete), 100)) {
    allow_interrupt()
    rows <- which(complete)[piece]
    values <- in_mgcv(
      smooth$call, mgcv::PredictMat(smooth$basis, data[rows, , drop = FALSE], length(rows))
    )
    whole[rows, ] <- values[, seq_len(ncol(whole))]
  }
  list(
    design = whole[, smooth$penalised, drop = FALSE] * rep(smooth$scales, each = nrow(data)),
    free = whole[, smooth$free, drop = FALSE]
  )
}

# A predictor whose design has its smooths' free columns too, and whose smooths have their designs.
with_smooth_designs <- function(predictor, frame) {
  design <- predictor$design
  assign <- attr(design, "assign")
  for (k in seq_along(predictor$smooths)) {
    smooth <- predictor$smooths[[k]]
    made <- smooth_designs(smooth, smooth_columns(smooth$variables, frame))
    colnames(made$free) <- sprintf("%sFx%d", plain_label(smooth$label), seq_along(smooth$free))
    predictor$smooths[[k]]$design <- made$design
    predictor$smooths[[k]]$places <- ncol(design) + seq_along(smooth$free)
    design <- cbind(design, made$free)
    assign <- c(assign, rep(length(labels(predictor$terms)) + k, length(smooth$free)))
  }
  if (length(predictor$smooths)) {
    predictor$design <- structure(design, assign = assign, contrasts = predictor$contrasts)
  }
  predictor
}

# As in gam(), a smooth loses the free columns that other terms already have.
with_identified_smooths <- function(predictor, frame, used) {
  whole <- with_smooth_designs(predictor, frame)
  if (!length(predictor$smooths)) {
    return(whole)
  }
  kept <- independent_part(reduce_design(whole$design, as.double(used)))$kept
  is_kept <- lapply(whole$smooths, function(smooth) smooth$places %in% kept)
  if (all(unlist(is_kept))) {
    return(whole)
  }
  for (k in seq_along(is_kept)) predictor$smooths[[k]]$free <- whole$smooths[[k]]$free[is_kept[[k]]]
  with_smooth_designs(predictor, frame)
}

smooth_name <- function(smooth) in_part(part_of(smooth), gsub("[][]", "_", smooth$label))

# The default priors of a smooth's standard deviations. At its scale, a block's effects would vary
# as much as the predictor may. Quick wiggles need far more, hence the heavy tail.
smooth_priors <- function(smooth, used, unit) {
  one <- function(block) {
    squares <- rowSums(smooth$design[used, block, drop = FALSE]^2)
    # A smooth of one level is zero at the others.
    prior_student_t(3, 0, 2.5 * unit / sqrt(usable(mean(squares[squares > 0]), 1)))
  }
  count <- length(smooth$blocks)
  names <- paste0("sd_", smooth_name(smooth))
  stats::setNames(
    lapply(smooth$blocks, one), if (count == 1) names else sprintf("%s[%d]", names, seq_len(count))
  )
}
