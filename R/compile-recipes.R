# A statement that cannot be traced, and whose result no program can carry, as `fit <- loess(...)`.
# Its variables stay unmade, and hold a recipe. To read one is an obstacle, unless a call of R does
# so. That call then runs the statement first.

leave_recipes <- function(site, frame) {
  names <- assigned_names(site$written)$all
  is_shared <- any(names %in% frame_state(frame)$in_place)
  if (!length(names) || is_shared || !is.null(tape$catch)) give_up(site$reason)
  recipe <- list2env(list(reason = site$reason, packed = packed_code(site, frame)))
  for (name in names) {
    do.call(delayedAssign, list(name, as.call(list(read_recipe, recipe)), baseenv(), frame))
  }
}

read_recipe <- function(recipe) give_up(recipe$reason)

pack_recipe <- function(recipe, name, parcel) {
  run <- recipe$packed$run
  inner <- lapply(recipe$packed$pieces, function(piece) pack_numbers(piece, parcel)$make)
  force(name)
  list(make = function(x) run(as.double(unlist(lapply(inner, function(make) make(x)))))[[name]])
}
