# What Heddle needs in a namespace:
#   kubectl apply --namespace NAMESPACE --filename rbac.yaml
# Then submit with spark.kubernetes.authenticate.driver.serviceAccountName=heddle. Whoever submits needs the same Role:
#   kubectl create rolebinding heddle-USER --namespace NAMESPACE --role heddle --user USER
apiVersion: v1
kind: ServiceAccount
metadata:
  name: heddle
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: heddle
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [create, get, list, watch, delete, deletecollection]
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
  # They carry the program and the application's secret to its pods.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [create, get, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: heddle
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: heddle
subjects:
  - kind: ServiceAccount
    name: heddle
