Creator "igraph version 1.0.0 Sun Dec 20 04:33:40 2026"
Version 1
graph
[
  directed 0
  node
  [
    id 0
    name "2"
  ]
  node
  [
    id 1
    name "3"
  ]
  node
  [
    id 2
    name "4"
  ]
  node
  [
    id 3
    name "5"
  ]
  edge
  [
    source 1
    target 0
    weight 3
  ]
  edge
  [
    source 2
    target 1
    weight 1
  ]
  edge
  [
    source 3
    target 2
    weight 2
  ]
  edge
  [
    source 3
    target 0
    weight 5
  ]
]
