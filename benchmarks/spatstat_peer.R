# The peer's side of against_spatstat.py: the mean CPU seconds of one translation-corrected K curve.
suppressMessages(library(spatstat))
files <- commandArgs(trailingOnly = TRUE)
trees <- read.csv(files[1], colClasses = c(type = "character"))
pairs <- read.csv(files[2], colClasses = "character")
plot <- owin(c(0, 1000), c(0, 500))
r <- seq(0, 30, 0.5)
repeats <- 10
seconds <- 0
ends <- numeric(nrow(pairs))
for (n in seq_len(nrow(pairs))) {
  a <- pairs$fixed[n]
  b <- pairs$simulated[n]
  some <- trees[trees$type %in% c(a, b), ]
  points <- ppp(some$x, some$y, window = plot, marks = factor(some$type), check = FALSE)
  used <- system.time(for (k in seq_len(repeats)) {
    curve <- Kcross(points, a, b, r = r, correction = "translate")
  }, gcFirst = FALSE)
  seconds <- seconds + used[["user.self"]] + used[["sys.self"]]
  ends[n] <- curve$trans[length(r)]
}
cat(seconds / repeats / nrow(pairs), format(ends, digits = 12), "\n")
