states: regions.csv
receivers:
  insurer: {actions: [skip, enter], utility: {skip: 0, enter: "`Premium ($)` - 1000 + 0 * `2022`"}}
sender: {utility: {skip: 0, enter: 1}}
