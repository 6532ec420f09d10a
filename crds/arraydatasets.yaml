# Generated from crds/src by `cargo run -p arrayjob-crds --example generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: arraydatasets.arrayjob.io
spec:
  group: arrayjob.io
  names:
    kind: ArrayDataset
    plural: arraydatasets
    shortNames:
    - ad
    singular: arraydataset
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .status.version
      name: Version
      type: integer
    - jsonPath: .status.progress
      name: Progress
      type: integer
    - jsonPath: .status.conditions[-1:].reason
      name: Reason
      type: string
    - jsonPath: .status.files
      name: Files
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.storedBytes
      name: Stored
      priority: 1
      type: integer
    - jsonPath: .status.conditions[-1:].message
      name: Message
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: An ArrayDataset catalogues array files once for many jobs, and may spread them over the nodes' disks.
        properties:
          spec:
            description: The files, where their catalogue is kept, and whether they are copied there.
            properties:
              index:
                description: Which variables get a bitmap index, so that a condition on their values reads little else. None if left out.
                nullable: true
                properties:
                  variables:
                    description: Their names or paths. If there are none, every variable but the coordinates and their bounds.
                    items:
                      maxLength: 1024
                      minLength: 1
                      type: string
                    maxItems: 256
                    type: array
                type: object
              placement:
                description: How the files are spread over the store. If left out, they stay where they are.
                nullable: true
                properties:
                  blockSize:
                    description: The size of a block, from 1Ki to 1Gi; 64Mi if left out.
                    nullable: true
                    x-kubernetes-int-or-string: true
                  policy:
                    description: |-
                      `Record`, the default, keeps each record on one node and fills the nodes evenly. The others are there to be
                      compared with it.
                    enum:
                    - Record
                    - RoundRobin
                    - Range
                    - Hash
                    - Cyclic
                    - Hilbert
                    - Random
                    - null
                    nullable: true
                    type: string
                  recordSteps:
                    description: How many steps of the outermost dimension make a record. One step, or one chunk, if left out.
                    minimum: 1.0
                    nullable: true
                    type: integer
                  replicas:
                    description: How many nodes hold each block; 1 if left out.
                    maximum: 16.0
                    minimum: 1.0
                    nullable: true
                    type: integer
                type: object
              refreshSeconds:
                description: |-
                  How often to look for changes in the source. If left out, only when the spec or the annotation
                  `arrayjob.io/refresh` changes.
                maximum: 4294967295.0
                minimum: 10.0
                nullable: true
                type: integer
              repairAfterSeconds:
                description: How long a node may be away before its blocks are copied to the others; 300 if left out.
                maximum: 4294967295.0
                minimum: 0.0
                nullable: true
                type: integer
              source:
                description: The files. They are never changed.
                properties:
                  claims:
                    description: PersistentVolumeClaims of the dataset's namespace.
                    items:
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      type: string
                    maxItems: 1024
                    type: array
                  files:
                    description: Paths or globs, relative to the volume or to each claim. With neither, URLs.
                    items:
                      maxLength: 1024
                      minLength: 1
                      type: string
                      x-kubernetes-validations:
                      - message: must be relative to the volume or claim, not absolute
                        rule: '!self.startsWith(''/'')'
                      - message: must not contain '..'
                        rule: self != '..' && !self.startsWith('../') && !self.endsWith('/..') && !self.contains('/../')
                      - message: a URL must start with s3://, gs://, az:// or https://
                        rule: '!self.contains(''://'') || self.startsWith(''s3://'') || self.startsWith(''gs://'') || self.startsWith(''az://'') || self.startsWith(''https://'') || self.startsWith(''http://'')'
                    maxItems: 1024
                    minItems: 1
                    type: array
                  options:
                    description: Settles what the files leave in doubt.
                    nullable: true
                    properties:
                      calendar:
                        description: |-
                          Replaces the calendar that the files name: `standard`, `proleptic_gregorian`, `julian`, `noleap`,
                          `all_leap` or `360_day`.
                        maxLength: 32
                        minLength: 1
                        nullable: true
                        type: string
                      concatDim:
                        description: The dimension along which the files follow each other, where no coordinate says so. It is made if they lack it.
                        maxLength: 255
                        minLength: 1
                        nullable: true
                        type: string
                      fillValue:
                        description: Whether the fill value of a Zarr array or a plain HDF5 dataset is `missing` or `data`.
                        enum:
                        - missing
                        - data
                        - null
                        nullable: true
                        type: string
                      overlap:
                        default: error
                        description: |-
                          What becomes of cells that several files hold: an `error`, or the `first` or `last` file gives them.
                          Files are in order of their first time, and then of their names.
                        enum:
                        - error
                        - first
                        - last
                        type: string
                      validRange:
                        description: |-
                          Whether cells outside `valid_range`, `valid_min` and `valid_max` are missing. If left out they are, but a range
                          that masks most of a variable is an error.
                        nullable: true
                        type: boolean
                    type: object
                  secretName:
                    description: A Secret of the dataset's namespace that holds the provider's usual variables for the URLs.
                    maxLength: 253
                    nullable: true
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  volume:
                    description: A directory that each node has on its own disk, as the administrator declared it in the chart.
                    maxLength: 63
                    minLength: 1
                    nullable: true
                    type: string
                required:
                - files
                type: object
                x-kubernetes-validations:
                - message: give either volume or claims
                  rule: '!(has(self.volume) && (has(self.claims) && size(self.claims) > 0))'
                - message: give paths with a volume or claims, and URLs with neither
                  rule: '!has(self.files) || self.files.all(file, (file.startsWith(''s3://'') || file.startsWith(''gs://'') || file.startsWith(''az://'') || file.startsWith(''https://'') || file.startsWith(''http://'')) != (has(self.volume) || (has(self.claims) && size(self.claims) > 0)))'
                - message: secretName is only for URLs
                  rule: '!has(self.secretName) || !(has(self.volume) || (has(self.claims) && size(self.claims) > 0))'
              store:
                description: Where the catalogue and the blocks are kept. It cannot be changed.
                properties:
                  claims:
                    description: PersistentVolumeClaims of the dataset's namespace.
                    items:
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      type: string
                    maxItems: 1024
                    type: array
                  volume:
                    description: A volume that the administrator declared writable.
                    maxLength: 63
                    minLength: 1
                    nullable: true
                    type: string
                type: object
                x-kubernetes-validations:
                - message: give either volume or claims
                  rule: has(self.volume) != (has(self.claims) && size(self.claims) > 0)
                - message: 'the store cannot be changed: delete the dataset and create it again'
                  rule: self == oldSelf
              workers:
                description: Settings for the pods that make, repair and remove the dataset.
                nullable: true
                properties:
                  annotations:
                    additionalProperties:
                      type: string
                    description: Annotations to add to the pods.
                    type: object
                  count:
                    description: |-
                      How many workers read shared claims and URLs; 1 if left out. Where an input lies on the nodes' own disks,
                      the data decides the number.
                    maximum: 1024.0
                    minimum: 1.0
                    nullable: true
                    type: integer
                  labels:
                    additionalProperties:
                      type: string
                    description: Labels to add to the pods. Those under `arrayjob.io/` belong to the operator.
                    type: object
                  nodeSelector:
                    additionalProperties:
                      type: string
                    description: Labels that a node must have to run the pods.
                    type: object
                  priorityClassName:
                    description: The pods' priority class.
                    nullable: true
                    type: string
                  resources:
                    description: Each worker's requests and limits. Its threads and memory budget follow from the limits.
                    nullable: true
                    properties:
                      limits:
                        additionalProperties:
                          description: "Quantity is a fixed-point representation of a number. It provides convenient marshaling/unmarshaling in JSON and YAML, in addition to String() and AsInt64() accessors.\n\nThe serialization format is:\n\n``` <quantity>        ::= <signedNumber><suffix>\n\n\t(Note that <suffix> may be empty, from the \"\" case in <decimalSI>.)\n\n<digit>           ::= 0 | 1 | ... | 9 <digits>          ::= <digit> | <digit><digits> <number>          ::= <digits> | <digits>.<digits> | <digits>. | .<digits> <sign>            ::= \"+\" | \"-\" <signedNumber>    ::= <number> | <sign><number> <suffix>          ::= <binarySI> | <decimalExponent> | <decimalSI> <binarySI>        ::= Ki | Mi | Gi | Ti | Pi | Ei\n\n\t(International System of units; See: http://physics.nist.gov/cuu/Units/binary.html)\n\n<decimalSI>       ::= m | \"\" | k | M | G | T | P | E\n\n\t(Note that 1024 = 1Ki but 1000 = 1k; I didn't choose the capitalization.)\n\n<decimalExponent> ::= \"e\" <signedNumber> | \"E\" <signedNumber> ```\n\nNo matter which of the three exponent forms is used, no quantity may represent a number greater than 2^63-1 in magnitude, nor may it have more than 3 decimal places. Numbers larger or more precise will be capped or rounded up. (E.g.: 0.1m will rounded up to 1m.) This may be extended in the future if we require larger or smaller quantities.\n\nWhen a Quantity is parsed from a string, it will remember the type of suffix it had, and will use the same type again when it is serialized.\n\nBefore serializing, Quantity will be put in \"canonical form\". This means that Exponent/suffix will be adjusted up or down (with a corresponding increase or decrease in Mantissa) such that:\n\n- No precision is lost - No fractional digits will be emitted - The exponent (or suffix) is as large as possible.\n\nThe sign will be omitted unless the number is negative.\n\nExamples:\n\n- 1.5 will be serialized as \"1500m\" - 1.5Gi will be serialized as \"1536Mi\"\n\nNote that the quantity will NEVER be internally represented by a floating point number. That is the whole point of this exercise.\n\nNon-canonical values will still parse as long as they are well formed, but will be re-emitted in their canonical form. (So always use canonical form, or don't diff.)\n\nThis format is intended to make it difficult to use these numbers without writing some sort of special handling code in the hopes that that will cause implementors to also use a fixed point implementation."
                          x-kubernetes-int-or-string: true
                        description: The most that the container may use.
                        type: object
                      requests:
                        additionalProperties:
                          description: "Quantity is a fixed-point representation of a number. It provides convenient marshaling/unmarshaling in JSON and YAML, in addition to String() and AsInt64() accessors.\n\nThe serialization format is:\n\n``` <quantity>        ::= <signedNumber><suffix>\n\n\t(Note that <suffix> may be empty, from the \"\" case in <decimalSI>.)\n\n<digit>           ::= 0 | 1 | ... | 9 <digits>          ::= <digit> | <digit><digits> <number>          ::= <digits> | <digits>.<digits> | <digits>. | .<digits> <sign>            ::= \"+\" | \"-\" <signedNumber>    ::= <number> | <sign><number> <suffix>          ::= <binarySI> | <decimalExponent> | <decimalSI> <binarySI>        ::= Ki | Mi | Gi | Ti | Pi | Ei\n\n\t(International System of units; See: http://physics.nist.gov/cuu/Units/binary.html)\n\n<decimalSI>       ::= m | \"\" | k | M | G | T | P | E\n\n\t(Note that 1024 = 1Ki but 1000 = 1k; I didn't choose the capitalization.)\n\n<decimalExponent> ::= \"e\" <signedNumber> | \"E\" <signedNumber> ```\n\nNo matter which of the three exponent forms is used, no quantity may represent a number greater than 2^63-1 in magnitude, nor may it have more than 3 decimal places. Numbers larger or more precise will be capped or rounded up. (E.g.: 0.1m will rounded up to 1m.) This may be extended in the future if we require larger or smaller quantities.\n\nWhen a Quantity is parsed from a string, it will remember the type of suffix it had, and will use the same type again when it is serialized.\n\nBefore serializing, Quantity will be put in \"canonical form\". This means that Exponent/suffix will be adjusted up or down (with a corresponding increase or decrease in Mantissa) such that:\n\n- No precision is lost - No fractional digits will be emitted - The exponent (or suffix) is as large as possible.\n\nThe sign will be omitted unless the number is negative.\n\nExamples:\n\n- 1.5 will be serialized as \"1500m\" - 1.5Gi will be serialized as \"1536Mi\"\n\nNote that the quantity will NEVER be internally represented by a floating point number. That is the whole point of this exercise.\n\nNon-canonical values will still parse as long as they are well formed, but will be re-emitted in their canonical form. (So always use canonical form, or don't diff.)\n\nThis format is intended to make it difficult to use these numbers without writing some sort of special handling code in the hopes that that will cause implementors to also use a fixed point implementation."
                          x-kubernetes-int-or-string: true
                        description: 'What the scheduler sets aside, such as `cpu: 2` and `memory: 4Gi`.'
                        type: object
                    type: object
                  serviceAccountName:
                    description: The pods' service account. Its API token is not mounted.
                    nullable: true
                    type: string
                  spillLimit:
                    description: |-
                      The most that each worker may have on its disk of the cells that do not fit in its memory, such as `20Gi`.
                      A job that needs more fails. No limit if left out.
                    nullable: true
                    x-kubernetes-int-or-string: true
                  tolerations:
                    description: Taints that the pods tolerate.
                    items:
                      description: The pod this Toleration is attached to tolerates any taint that matches the triple <key,value,effect> using the matching operator <operator>.
                      properties:
                        effect:
                          description: Effect indicates the taint effect to match. Empty means match all taint effects. When specified, allowed values are NoSchedule, PreferNoSchedule and NoExecute.
                          type: string
                        key:
                          description: Key is the taint key that the toleration applies to. Empty means match all taint keys. If the key is empty, operator must be Exists; this combination means to match all values and all keys.
                          type: string
                        operator:
                          description: Operator represents a key's relationship to the value. Valid operators are Exists and Equal. Defaults to Equal. Exists is equivalent to wildcard for value, so that a pod can tolerate all taints of a particular category.
                          type: string
                        tolerationSeconds:
                          description: TolerationSeconds represents the period of time the toleration (which must be of effect NoExecute, otherwise this field is ignored) tolerates the taint. By default, it is not set, which means tolerate the taint forever (do not evict). Zero and negative values will be treated as 0 (evict immediately) by the system.
                          format: int64
                          type: integer
                        value:
                          description: Value is the taint value the toleration matches to. If the operator is Exists, the value should be empty, otherwise just a regular string.
                          type: string
                      type: object
                    type: array
                type: object
            required:
            - source
            - store
            type: object
          status:
            description: The dataset's newest version, and the work on the next.
            nullable: true
            properties:
              blocks:
                default: 0
                description: How many blocks they are cut into, replicas not counted.
                minimum: 0.0
                type: integer
              conditions:
                description: '`Ready` says whether jobs can read the dataset, and `UpToDate` whether work on it is due, under way or failing.'
                items:
                  description: Condition contains details for one aspect of the current state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: lastTransitionTime is the last time the condition transitioned from one status to another. This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: message is a human readable message indicating details about the transition. This may be an empty string.
                      type: string
                    observedGeneration:
                      description: observedGeneration represents the .metadata.generation that the condition was set based upon. For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date with respect to the current state of the instance.
                      format: int64
                      type: integer
                    reason:
                      description: reason contains a programmatic identifier indicating the reason for the condition's last transition. Producers of specific condition types may define expected values and meanings for this field, and whether the values are considered a guaranteed API. The value should be a CamelCase string. This field may not be empty.
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              copiedBytes:
                default: 0
                description: What the latest staging or repair has copied.
                minimum: 0.0
                type: integer
              files:
                default: 0
                description: How many files it has.
                minimum: 0.0
                type: integer
              index:
                description: The index, if the spec asks for one. Jobs run while it is being built.
                nullable: true
                properties:
                  bytes:
                    default: 0
                    description: Its size so far, on all the nodes together.
                    minimum: 0.0
                    type: integer
                  progress:
                    default: 0
                    description: How much is built, in per cent.
                    maximum: 255.0
                    minimum: 0.0
                    type: integer
                type: object
              ledger:
                description: The operator's own notes.
                properties:
                  away:
                    additionalProperties:
                      description: Time is a wrapper around time.Time which supports correct marshaling to YAML and JSON.  Wrappers are provided for many of the factory methods that the time package offers.
                      format: date-time
                      type: string
                    description: Since when each member that is down, cordoned or gone has been so.
                    type: object
                  members:
                    description: The nodes that hold the version.
                    items:
                      type: string
                    type: array
                  refreshTime:
                    description: When the last refresh that succeeded ended.
                    format: date-time
                    nullable: true
                    type: string
                  request:
                    description: A digest of the source, the placement, the index and the annotation of the last refresh that succeeded.
                    type: string
                  retired:
                    description: Older versions that are still stored.
                    items:
                      minimum: 0.0
                      type: integer
                    type: array
                  run:
                    description: The latest run.
                    nullable: true
                    properties:
                      action:
                        description: What its pods do.
                        enum:
                        - Refresh
                        - Repair
                        - Collect
                        - Remove
                        type: string
                      endTime:
                        description: When it succeeded or failed.
                        format: date-time
                        nullable: true
                        type: string
                      failures:
                        default: 0
                        description: How many runs in a row have failed.
                        minimum: 0.0
                        type: integer
                      generation:
                        description: The generation of the spec that its pods follow.
                        format: int64
                        type: integer
                      keep:
                        description: The versions that it must leave.
                        items:
                          minimum: 0.0
                          type: integer
                        type: array
                      nodes:
                        description: The store's nodes that take part, while it lasts.
                        items:
                          type: string
                        type: array
                      number:
                        description: The number in the pods' names.
                        minimum: 0.0
                        type: integer
                      pods:
                        description: How many pods were given work, the coordinator included.
                        minimum: 0.0
                        nullable: true
                        type: integer
                      request:
                        description: The digest of what was asked for.
                        type: string
                      silentSince:
                        description: Since when its coordinator has not answered.
                        format: date-time
                        nullable: true
                        type: string
                      startTime:
                        description: When the run was decided on.
                        format: date-time
                        type: string
                    required:
                    - action
                    - generation
                    - number
                    - request
                    - startTime
                    type: object
                  source:
                    description: A digest of the source alone, as that refresh had it.
                    type: string
                type: object
              nodes:
                description: What each node holds; the first hundred at most.
                items:
                  description: One node's share of a dataset.
                  properties:
                    blocks:
                      description: How many blocks it holds.
                      minimum: 0.0
                      type: integer
                    bytes:
                      description: Their size.
                      minimum: 0.0
                      type: integer
                    name:
                      description: The node.
                      type: string
                  required:
                  - blocks
                  - bytes
                  - name
                  type: object
                type: array
              observedGeneration:
                description: The generation of the spec that the conditions describe.
                format: int64
                nullable: true
                type: integer
              phase:
                description: Where a dataset is in its life.
                enum:
                - Pending
                - Staging
                - Ready
                - Failed
                - Deleting
                nullable: true
                type: string
              progress:
                description: How much of the latest staging or repair is done, in per cent.
                maximum: 255.0
                minimum: 0.0
                nullable: true
                type: integer
              sourceBytes:
                default: 0
                description: The size of the files.
                minimum: 0.0
                type: integer
              storedBytes:
                default: 0
                description: The size of the blocks, replicas counted.
                minimum: 0.0
                type: integer
              version:
                description: The version that a new job reads, counted from 1.
                minimum: 0.0
                nullable: true
                type: integer
              warnings:
                description: 'What was odd in the latest staging or repair: one entry for each kind of warning.'
                items:
                  type: string
                type: array
            type: object
        required:
        - spec
        title: ArrayDataset
        type: object
        x-kubernetes-validations:
        - message: the name must be at most 63 characters, since it labels the dataset's pods
          rule: size(self.metadata.name) <= 63
    served: true
    storage: true
    subresources:
      status: {}
