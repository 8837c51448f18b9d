# Reads nextpnr's log, and fails unless every routed crossing takes under `limit` nanoseconds.

/Routing complete/ { routed = 1 }

routed && /Max delay +posedge .* -> +posedge / {
  delay = $(NF - 1) + 0
  if (delay > longest) longest = delay
}

END {
  if (!longest) {
    print "crossings.awk: the log reports no routed crossing"
    exit 1
  }
  printf "The longest crossing takes %.2f ns, and the limit is %s ns.\n", longest, limit
  exit (longest >= limit)
}
