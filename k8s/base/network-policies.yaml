# Nothing may come in unless a policy below allows it. Any pod may reach DNS, a trace collector and its neighbours.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: default
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    - to: [{ podSelector: {} }]
    - ports: [{ port: 4318 }]
      to:
        - namespaceSelector: { matchLabels: { quadrille/monitoring: 'true' } }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: into-gateway
spec:
  podSelector:
    matchExpressions: [{ key: app.kubernetes.io/name, operator: In, values: [gateway] }]
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: 3000 }]
      from:
        - namespaceSelector: { matchLabels: { quadrille/ingress: 'true' } }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: into-services
spec:
  podSelector:
    matchExpressions: [{ key: app.kubernetes.io/component, operator: In, values: [service] }]
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: 3000 }]
      from:
        - podSelector: { matchLabels: { app.kubernetes.io/name: gateway } }
        - podSelector: { matchLabels: { app.kubernetes.io/name: console } }
---
# Every service fetches the keys that tokens are signed with, and the list of revocations.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: into-identity
spec:
  podSelector:
    matchExpressions: [{ key: app.kubernetes.io/name, operator: In, values: [identity] }]
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: 3000 }]
      from:
        - podSelector: { matchLabels: { app.kubernetes.io/component: service } }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: into-metrics
spec:
  podSelector:
    matchExpressions: [{ key: app.kubernetes.io/part-of, operator: In, values: [quadrille] }]
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: 3000 }, { port: 9464 }]
      from:
        - namespaceSelector: { matchLabels: { quadrille/monitoring: 'true' } }
