# Usage: Rscript sweep.R LIBRARY POINTS.csv RTOL METHOD. Prints the CPU seconds, and then each point's final state.
suppressMessages(library(deSolve))
arguments <- commandArgs(trailingOnly = TRUE)
dyn.load(arguments[1])
points <- as.matrix(read.csv(arguments[2]))
rtol <- as.numeric(arguments[3])

solve_point <- function(values) {
  dede(c(0.9, 0.05, 0.05), c(0, 365), "rates", values, dllname = "sweep", initfunc = "set_parameters",
       method = arguments[4], rtol = rtol, atol = rtol * 1e-3, maxsteps = 1e6, control = list(mxhist = 1000))[2, 2:4]
}
final <- matrix(0, nrow(points), 3)
for (row in 1:5) solve_point(points[row, ])
seconds <- system.time(for (row in seq_len(nrow(points))) final[row, ] <- solve_point(points[row, ]), gcFirst = TRUE)
cat(seconds[["user.self"]] + seconds[["sys.self"]], "\n")
write.table(format(final, digits = 17), quote = FALSE, row.names = FALSE, col.names = FALSE)
