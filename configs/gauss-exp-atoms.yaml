# Hürlimann 2003, Table 6.1: the parameters, and the atoms of the most dangerous claim, for five values of v0.
methods:
  - gauss-exp:v0=8:atoms=yes
  - gauss-exp:v0=12:atoms=yes
  - gauss-exp:v0=16:atoms=yes
  - gauss-exp:v0=32:atoms=yes
  - gauss-exp:v0=inf:atoms=yes
