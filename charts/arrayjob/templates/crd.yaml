# Generated from crds/src by `cargo run -p arrayjob-crds --example generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: arrayjobs.arrayjob.io
spec:
  group: arrayjob.io
  names:
    kind: ArrayJob
    plural: arrayjobs
    shortNames:
    - aj
    singular: arrayjob
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .status.progress
      name: Progress
      type: integer
    - jsonPath: .status.conditions[-1:].reason
      name: Reason
      type: string
    - jsonPath: .status.stats.workers
      name: Workers
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.attempt
      name: Attempt
      priority: 1
      type: integer
    - jsonPath: .status.conditions[-1:].message
      name: Message
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: An ArrayJob runs one query over array files, on the nodes that hold them.
        properties:
          spec:
            description: The files to read, the query to run on them, and where its result goes.
            properties:
              activeDeadlineSeconds:
                description: How long after `status.startTime` the job fails if it has not finished. Resuming a job resets that time.
                maximum: 2147483647.0
                minimum: 1.0
                nullable: true
                type: integer
              backoffLimit:
                description: |-
                  How many times the job carries on or starts again after losing a pod; 6 if left out. An error
                  that would repeat, such as a bad query or a damaged file, fails the job at once.
                maximum: 100.0
                minimum: 0.0
                nullable: true
                type: integer
              inputs:
                description: The sets of files that the query reads, each as one table.
                items:
                  description: Files that are read as one table.
                  properties:
                    claims:
                      description: PersistentVolumeClaims of the job's namespace. One worker runs on each node that has a local one.
                      items:
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        type: string
                      maxItems: 1024
                      type: array
                    dataset:
                      description: An ArrayDataset of the job's namespace, in place of all the fields but `name`.
                      maxLength: 63
                      nullable: true
                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      type: string
                    files:
                      description: |-
                        Paths or globs, relative to the volume or to each claim. With neither, URLs: s3://, gs:// and
                        az://, which may be globs too, or https://. The files join by their coordinates.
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
                    name:
                      description: The table's name in the query.
                      maxLength: 63
                      minLength: 1
                      pattern: ^[A-Za-z0-9_][-A-Za-z0-9_.]*$
                      type: string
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
                      description: |-
                        A Secret of the job's namespace that holds the provider's usual variables for the URLs, such as
                        AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION and AWS_ENDPOINT_URL.
                      maxLength: 253
                      nullable: true
                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      type: string
                    volume:
                      description: |-
                        A directory that each node has on its own disk, as the administrator declared it in the chart.
                        One worker runs on each of its nodes.
                      maxLength: 63
                      minLength: 1
                      nullable: true
                      type: string
                  required:
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: give either volume or claims
                    rule: '!(has(self.volume) && (has(self.claims) && size(self.claims) > 0))'
                  - message: give paths with a volume or claims, and URLs with neither
                    rule: '!has(self.files) || self.files.all(file, (file.startsWith(''s3://'') || file.startsWith(''gs://'') || file.startsWith(''az://'') || file.startsWith(''https://'') || file.startsWith(''http://'')) != (has(self.volume) || (has(self.claims) && size(self.claims) > 0)))'
                  - message: secretName is only for URLs
                    rule: '!has(self.secretName) || !(has(self.volume) || (has(self.claims) && size(self.claims) > 0))'
                  - message: give either files or dataset
                    rule: has(self.files) != has(self.dataset)
                  - message: volume, claims, secretName and options belong in the dataset's source
                    rule: '!has(self.dataset) || !(has(self.volume) || has(self.claims) || has(self.secretName) || has(self.options))'
                maxItems: 16
                minItems: 1
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              output:
                description: The file to write. It may be left out when the result fits in the status (64 values).
                nullable: true
                properties:
                  claim:
                    description: A PersistentVolumeClaim of the job's namespace.
                    maxLength: 253
                    nullable: true
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  overwrite:
                    default: false
                    description: Whether to replace a file that is already there.
                    type: boolean
                  path:
                    description: |-
                      The file, relative to the volume or the claim. With neither, an s3://, gs:// or az:// URL.
                      It appears whole or not at all.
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
                  secretName:
                    description: |-
                      A Secret of the job's namespace that holds the provider's usual variables for the URL, such as
                      AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION and AWS_ENDPOINT_URL.
                    maxLength: 253
                    nullable: true
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                  volume:
                    description: |-
                      A volume that the administrator declared writable. The file is written on one of its nodes,
                      which `status.output.node` names.
                    maxLength: 63
                    minLength: 1
                    nullable: true
                    type: string
                required:
                - path
                type: object
                x-kubernetes-validations:
                - message: give either volume or claim
                  rule: '!(has(self.volume) && has(self.claim))'
                - message: give a path with a volume or claim, and an s3://, gs:// or az:// URL with neither
                  rule: '(has(self.volume) || has(self.claim)) ? !self.path.contains(''://'') : (self.path.startsWith(''s3://'') || self.path.startsWith(''gs://'') || self.path.startsWith(''az://''))'
                - message: secretName is only for URLs
                  rule: '!has(self.secretName) || !(has(self.volume) || has(self.claim))'
              query:
                description: 'What to compute: either `sql` or `apply`.'
                properties:
                  apply:
                    description: One function, applied to each slab of a box of one variable.
                    nullable: true
                    properties:
                      corner:
                        description: The box's first cell, counted from 0. The origin if left out.
                        items:
                          minimum: 0.0
                          type: integer
                        type: array
                      function:
                        description: An aggregate, such as `median`, `mean` or `max`.
                        type: string
                      shape:
                        description: The box's size. All that lies beyond the corner if left out.
                        items:
                          minimum: 1.0
                          type: integer
                        type: array
                      slab:
                        description: The size of the slab that gives one value of the result. The whole box if left out.
                        items:
                          minimum: 1.0
                          type: integer
                        type: array
                      variable:
                        description: The variable to read. The result has the same name.
                        type: string
                    required:
                    - function
                    - variable
                    type: object
                  sql:
                    description: A SELECT statement whose tables are the job's inputs.
                    nullable: true
                    type: string
                type: object
                x-kubernetes-validations:
                - message: give either sql or apply
                  rule: has(self.sql) != has(self.apply)
              startDeadlineSeconds:
                description: How long the job may wait for pods that do not start, such as those of a node that is down, before it fails.
                maximum: 2147483647.0
                minimum: 1.0
                nullable: true
                type: integer
              suspend:
                description: While true the job has no pods. When it is false again the job starts from the beginning, and uses no attempt.
                nullable: true
                type: boolean
              ttlSecondsAfterFinished:
                description: How long after it has finished the job is deleted, with its pods and its status. Its output file stays.
                maximum: 2147483647.0
                minimum: 0.0
                nullable: true
                type: integer
              tuning:
                description: Turns techniques off, to measure what each is worth. The result is the same.
                nullable: true
                properties:
                  hashing:
                    description: |-
                      Which value keys are combined in memory when not all fit: the frequent ones (`Dynamic`, if left out),
                      the first to come (`Incremental`), or those of one bucket (`Basic`).
                    enum:
                    - Dynamic
                    - Incremental
                    - Basic
                    - null
                    nullable: true
                    type: string
                  holisticAware:
                    description: Whether a node fetches a part of such a group from a dataset, so as to read all of it; true if left out.
                    nullable: true
                    type: boolean
                  holisticCombiner:
                    description: Whether a group of a quantile, a mode or a distinct count is finished on a node that reads it; true if left out.
                    nullable: true
                    type: boolean
                  indexReads:
                    description: |-
                      How a box is read in which the index leaves some cells: from the index's own copies or as a cost model says
                      (`Model`, if left out), always as `Segments` of the file, or always `Whole`.
                    enum:
                    - Model
                    - Segments
                    - Whole
                    - null
                    nullable: true
                    type: string
                  narrowing:
                    description: |-
                      Whether quantiles of large groups may be found by counting cells in a few passes, instead of
                      holding them; true if left out.
                    nullable: true
                    type: boolean
                  noScan:
                    description: Whether only the selected cells are read, and not all of the largest variable; true if left out.
                    nullable: true
                    type: boolean
                  partitioning:
                    description: |-
                      How the cells of a dataset's blocks are given to nodes: exactly (`PhysicalToLogical`, if left out), by
                      sampling reads of a fixed shape (`ChunkAndGroup`), or in equal parts whatever the layout (`Baseline`).
                    enum:
                    - PhysicalToLogical
                    - ChunkAndGroup
                    - Baseline
                    - null
                    nullable: true
                    type: string
                  scheduling:
                    description: 'How a node is chosen among replicas: by weighted set cover (`SetCover`, if left out), or at `Random`.'
                    enum:
                    - SetCover
                    - Random
                    - null
                    nullable: true
                    type: string
                  speculation:
                    description: Whether the tasks of a slow node go to its replicas; true if left out.
                    nullable: true
                    type: boolean
                  useIndex:
                    description: Whether an index is used to leave cells unread; true if left out.
                    nullable: true
                    type: boolean
                type: object
              workers:
                description: Settings for the job's pods.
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
            - inputs
            - query
            type: object
            x-kubernetes-validations:
            - message: 'inputs cannot be changed: delete the job and create it again'
              rule: has(self.inputs) == has(oldSelf.inputs) && (!has(self.inputs) || self.inputs == oldSelf.inputs)
            - message: 'query cannot be changed: delete the job and create it again'
              rule: has(self.query) == has(oldSelf.query) && (!has(self.query) || self.query == oldSelf.query)
            - message: 'output cannot be changed: delete the job and create it again'
              rule: has(self.output) == has(oldSelf.output) && (!has(self.output) || self.output == oldSelf.output)
            - message: 'workers cannot be changed: delete the job and create it again'
              rule: has(self.workers) == has(oldSelf.workers) && (!has(self.workers) || self.workers == oldSelf.workers)
            - message: 'tuning cannot be changed: delete the job and create it again'
              rule: has(self.tuning) == has(oldSelf.tuning) && (!has(self.tuning) || self.tuning == oldSelf.tuning)
            - message: query.apply reads exactly one input
              rule: '!has(self.query.apply) || size(self.inputs) == 1'
          status:
            description: The job's progress and outcome.
            nullable: true
            properties:
              attempt:
                description: The current attempt, counted from 1.
                minimum: 0.0
                nullable: true
                type: integer
              completionTime:
                description: When the job succeeded or failed.
                format: date-time
                nullable: true
                type: string
              conditions:
                description: |-
                  `Admitted` and `PodsReady` give the reason for any wait, and `Interrupted` that for a new attempt.
                  `Suspended`, and at the end `Complete` or `Failed`, are as in a Job.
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
              datasets:
                additionalProperties:
                  minimum: 0.0
                  type: integer
                description: The version of each dataset that the job reads.
                type: object
              files:
                description: How many files the inputs have. A later attempt that finds fewer fails, as a node may have left the cluster.
                minimum: 0.0
                nullable: true
                type: integer
              output:
                description: The file that was written.
                nullable: true
                properties:
                  bytes:
                    description: Its size.
                    minimum: 0.0
                    type: integer
                  node:
                    description: The node on which it was written.
                    nullable: true
                    type: string
                  path:
                    description: The path, as the spec gave it.
                    type: string
                required:
                - bytes
                - path
                type: object
              partial:
                description: An early answer, from the cells read so far. It is not the result, and is gone when the job ends.
                nullable: true
                properties:
                  coverage:
                    description: The share of the selected cells that it covers, from 0 to 1.
                    format: double
                    type: number
                  result:
                    default: {}
                    description: What `result` would be if there were no other cells.
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                  sampled:
                    description: If its quantiles, modes and distinct counts come from a sample, the share of the selected cells in that sample.
                    format: double
                    nullable: true
                    type: number
                required:
                - coverage
                type: object
              phase:
                description: Where a job is in its life.
                enum:
                - Pending
                - Running
                - Suspended
                - Succeeded
                - Failed
                nullable: true
                type: string
              pods:
                description: How many pods the attempt has had, the coordinator included.
                minimum: 0.0
                nullable: true
                type: integer
              progress:
                description: |-
                  How much of the work is done, in per cent: a third each for the cells shuffled, the cells combined or
                  reduced, and the result written. Only a job that has succeeded reaches 100.
                maximum: 255.0
                minimum: 0.0
                nullable: true
                type: integer
              recoveries:
                description: |-
                  How many times the job has carried on after losing workers, with no new attempt. Each counts towards
                  `backoffLimit`.
                minimum: 0.0
                nullable: true
                type: integer
              result:
                description: 'A result of up to 64 values: a number, or a flat list, for each variable. A missing value is null.'
                type: object
                x-kubernetes-preserve-unknown-fields: true
              startTime:
                description: When the job was taken up, or last resumed.
                format: date-time
                nullable: true
                type: string
              stats:
                description: Counted where the bytes move, never estimated.
                nullable: true
                properties:
                  combinedGroups:
                    default: 0
                    description: The groups that were finished on the node that read them.
                    minimum: 0.0
                    type: integer
                  groups:
                    default: 0
                    description: The groups of the result, and of each sub-query.
                    minimum: 0.0
                    type: integer
                  inputBytes:
                    default: 0
                    description: The stored size of the variables that the query names.
                    minimum: 0.0
                    type: integer
                  outOfRangeCells:
                    default: 0
                    description: The cells that were read and taken as missing because they lie outside their variable's valid range.
                    minimum: 0.0
                    type: integer
                  peakMemoryBytes:
                    default: 0
                    description: The peak memory of the largest worker.
                    minimum: 0.0
                    type: integer
                  readBytes:
                    default: 0
                    description: The stored bytes of them that were read, every pass counted.
                    minimum: 0.0
                    type: integer
                  remoteReadBytes:
                    default: 0
                    description: The part of `readBytes` that came from another node or an object store.
                    minimum: 0.0
                    type: integer
                  resultCells:
                    default: 0
                    description: The cells of the result, or 0 until its shape is known.
                    minimum: 0.0
                    type: integer
                  retriedTasks:
                    default: 0
                    description: The tasks that were given out again, because a worker was lost or slow.
                    minimum: 0.0
                    type: integer
                  shuffledBytes:
                    default: 0
                    description: Values and partial states sent between workers. Finished results are not counted.
                    minimum: 0.0
                    type: integer
                  spilledBytes:
                    default: 0
                    description: Bytes put on disk to stay within the memory budget.
                    minimum: 0.0
                    type: integer
                  workers:
                    default: 0
                    description: The workers that were given work.
                    minimum: 0.0
                    type: integer
                  writtenCells:
                    default: 0
                    description: The cells of the result that have been written.
                    minimum: 0.0
                    type: integer
                type: object
              waitingSince:
                description: Since when the job has waited for pods to start. `startDeadlineSeconds` counts from here.
                format: date-time
                nullable: true
                type: string
              warnings:
                description: 'What was odd but did not stop the job: one entry for each kind of warning.'
                items:
                  type: string
                type: array
            type: object
        required:
        - spec
        title: ArrayJob
        type: object
        x-kubernetes-validations:
        - message: the name must be at most 63 characters, since it labels the job's pods
          rule: size(self.metadata.name) <= 63
    served: true
    storage: true
    subresources:
      status: {}
