Creator "igraph version 1.0.0"
Version 1
graph
[
  directed 0
  node
  [
    id 0
    igraphnxname 2
  ]
  node
  [
    id 1
    igraphnxname 0
  ]
  node
  [
    id 2
    igraphnxname 1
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
]
