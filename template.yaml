AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Tollgate, a multi-tenant LLM gateway with hard budgets.

# `&name` marks a value that `*name` repeats. The SAM CLI writes these out before CloudFormation reads the template.

Metadata:
  cfn-lint:
    config:
      # It takes the empty defaults of VpcId and SubnetIds for values, though InVpc guards each use.
      ignore_checks: [W1030]

Parameters:
  VpcId:
    Type: String
    Default: ""
    Description: Leave empty for a cache with a public endpoint (TLS and IAM). Name a VPC to put the cache and the functions in it.
  SubnetIds:
    Type: CommaDelimitedList
    Default: ""
    Description: With VpcId, two or three private subnets in different zones, each with a route to a NAT gateway.
  DomainName:
    Type: String
    Default: ""
    Description: A custom domain for the API, such as llm.example.com.
  CertificateArn:
    Type: String
    Default: ""
    Description: With DomainName, an ACM certificate for it in this Region.
  AlarmEmail:
    Type: String
    Default: ""
    Description: An address to send alarms to.
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 180, 365, 731, 3653]
    Description: How long CloudWatch keeps function logs and access logs.
  SetApiLogRole:
    Type: String
    Default: "true"
    AllowedValues: ["true", "false"]
    Description: API Gateway logs through one role for the whole account and Region. Say false if yours already has one.
  AllowPrivateUrls:
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
    Description: Lets platforms point hooks, webhooks and MCP apps at private addresses and plain HTTP. Only if you trust every platform.
  ExistingTableName:
    Type: String
    Default: ""
    Description: A restored or retained Tollgate table to use, in place of a new one.
  ExistingTableStreamArn:
    Type: String
    Default: ""
    Description: With ExistingTableName, its stream, which must carry new and old images.
  ExistingKeyArn:
    Type: String
    Default: ""
    Description: The KMS key that an earlier stack left, if the existing table's secrets were stored under it.
  Architecture:
    Type: String
    Default: arm64
    AllowedValues: [arm64, x86_64]
    Description: The functions' processor. arm64 costs a fifth less.
  StreamingMemory:
    Type: Number
    Default: 384
    MinValue: 256
    MaxValue: 10240
    Description: Megabytes for each function that waits on a model. Most of the bill grows with it, and so does the share of a processor.
  AuthorizerConcurrency:
    Type: Number
    Default: 0
    MinValue: 0
    Description: Lambda concurrency kept for checking keys, which is also the most that it gets. Each unit allows 10 requests a second. 0 keeps none.
  RevocationConcurrency:
    Type: Number
    Default: 0
    MinValue: 0
    Description: Lambda concurrency kept for each route that revokes a key or switches off its owner, so that open streams cannot block them. 0 keeps none.
  StreamConcurrency:
    Type: Number
    Default: 0
    MinValue: 0
    Description: Lambda concurrency kept for each of chat, Responses and Messages, which is also the most calls that each has open. 0 shares the account's.
  WarmWriteUnits:
    Type: Number
    Default: 0
    MinValue: 0
    Description: Write units a second that the table is ready for at once. AWS charges once for it and it cannot be lowered. 0 leaves a new table's 4,000.
  OtlpEndpoint:
    Type: String
    Default: ""
    Description: An OpenTelemetry collector. Traces go to this URL with /v1/traces added.
  OtlpHeadersSecretArn:
    Type: String
    Default: ""
    Description: With OtlpEndpoint, a Secrets Manager secret that holds the collector's headers, as name=value,name=value.

Rules:
  VpcNeedsSubnets:
    RuleCondition: !Not [!Equals [!Ref VpcId, ""]]
    Assertions:
      - Assert: !Not [{"Fn::Contains": [!Ref SubnetIds, ""]}]
        AssertDescription: Give SubnetIds together with VpcId.
  TableNeedsStream:
    RuleCondition: !Not [!Equals [!Ref ExistingTableName, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref ExistingTableStreamArn, ""]]
        AssertDescription: Give ExistingTableStreamArn together with ExistingTableName.
  DomainNeedsCertificate:
    RuleCondition: !Not [!Equals [!Ref DomainName, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref CertificateArn, ""]]
        AssertDescription: Give CertificateArn together with DomainName.

Conditions:
  InVpc: !Not [!Equals [!Ref VpcId, ""]]
  HasDomain: !Not [!Equals [!Ref DomainName, ""]]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  SetsApiLogRole: !Equals [!Ref SetApiLogRole, "true"]
  MakesTable: !Equals [!Ref ExistingTableName, ""]
  MakesKey: !Equals [!Ref ExistingKeyArn, ""]
  ReservesForAuthorizer: !Not [!Equals [!Ref AuthorizerConcurrency, 0]]
  ReservesForRevocation: !Not [!Equals [!Ref RevocationConcurrency, 0]]
  ReservesForStreams: !Not [!Equals [!Ref StreamConcurrency, 0]]
  WarmsTable: !Not [!Equals [!Ref WarmWriteUnits, 0]]
  HasOtlpSecret: !Not [!Equals [!Ref OtlpHeadersSecretArn, ""]]

Globals:
  Function:
    CodeUri: functions/
    Runtime: python3.13
    Architectures: [!Ref Architecture]
    Layers: [!Ref CommonLayer]
    MemorySize: 512
    Timeout: 28
    LoggingConfig: {LogGroup: !Ref FunctionLogs}
    VpcConfig: !If
      - InVpc
      - {SubnetIds: !Ref SubnetIds, SecurityGroupIds: [!Ref FunctionSecurityGroup]}
      - !Ref AWS::NoValue
    Environment:
      Variables:
        TABLE_NAME: &table-name !If [MakesTable, !Ref Table, !Ref ExistingTableName]
        KMS_KEY_ID: &key !If [MakesKey, !GetAtt VaultKey.Arn, !Ref ExistingKeyArn]
        CACHE_URL: !Sub "valkeys://${Cache.Endpoint.Address}:${Cache.Endpoint.Port}"
        CACHE_IAM_NAME: !Ref Cache
        CACHE_IAM_USER: !Ref CacheUser
        ALLOW_PRIVATE_URLS: !Ref AllowPrivateUrls
        PUBLIC_URL: !If [HasDomain, !Sub "https://${DomainName}", ""]
        OTLP_ENDPOINT: !Ref OtlpEndpoint
        OTLP_HEADERS_SECRET_ARN: !Ref OtlpHeadersSecretArn
        POWERTOOLS_SERVICE_NAME: !Ref AWS::StackName
        # Absent on AWS. `sam local invoke` can set only variables that the template names.
        AWS_ENDPOINT_URL: !Ref AWS::NoValue

Resources:
  # ---- Data --------------------------------------------------------------------------------------

  Table:
    Type: AWS::DynamoDB::Table
    Condition: MakesTable
    Metadata:
      cfn-lint:
        config:
          # The SAM CLI's version does not know that a vector index's search key must be defined too.
          ignore_checks: [E3039]
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      WarmThroughput: !If [WarmsTable, {WriteUnitsPerSecond: !Ref WarmWriteUnits}, !Ref AWS::NoValue]
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: space, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      StreamSpecification: {StreamViewType: NEW_AND_OLD_IMAGES}
      # An embedding is padded with zeros to the smallest index that fits, which keeps its cosines.
      VectorIndexes:
        - IndexName: vectors-512
          Dimensions: 512
          VectorAttribute: {AttributeName: vector_512}
          DistanceFunction: COSINE
          SearchSchema: [{AttributeName: space, SearchSchemaElementType: HASH}]
          Projection: {ProjectionType: KEYS_ONLY}
        - IndexName: vectors-1536
          Dimensions: 1536
          VectorAttribute: {AttributeName: vector_1536}
          DistanceFunction: COSINE
          SearchSchema: [{AttributeName: space, SearchSchemaElementType: HASH}]
          Projection: {ProjectionType: KEYS_ONLY}
        - IndexName: vectors-4096
          Dimensions: 4096
          VectorAttribute: {AttributeName: vector_4096}
          DistanceFunction: COSINE
          SearchSchema: [{AttributeName: space, SearchSchemaElementType: HASH}]
          Projection: {ProjectionType: KEYS_ONLY}

  VaultKey:
    Type: AWS::KMS::Key
    Condition: MakesKey
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub "Wraps the data keys of the secrets in Tollgate stack ${AWS::StackName}"
      EnableKeyRotation: true
      KeyPolicy:
        Version: "2012-10-17"
        Statement:
          - Sid: LeaveAccessToIam
            Effect: Allow
            Principal: {AWS: !Sub "arn:${AWS::Partition}:iam::${AWS::AccountId}:root"}
            Action: "kms:*"
            Resource: "*"

  # ElastiCache wants lower-case names, and a user's id and name alike: use the end of the stack's id.
  CacheUser:
    Type: AWS::ElastiCache::User
    Properties:
      Engine: valkey
      UserId: !Join ["-", [tollgate, !Select [4, !Split ["-", !Select [2, !Split ["/", !Ref AWS::StackId]]]]]]
      UserName: !Join ["-", [tollgate, !Select [4, !Split ["-", !Select [2, !Split ["/", !Ref AWS::StackId]]]]]]
      AccessString: on ~* +@all -@dangerous
      AuthenticationMode: {Type: iam}

  CacheUserGroup:
    Type: AWS::ElastiCache::UserGroup
    Properties:
      Engine: valkey
      UserGroupId: !Ref CacheUser
      UserIds: [!Ref CacheUser]

  Cache:
    Type: AWS::ElastiCache::ServerlessCache
    Properties:
      # Moving into or out of a VPC replaces the cache, and that needs a new name.
      ServerlessCacheName: !If [InVpc, !Sub "${CacheUser}-vpc", !Ref CacheUser]
      Engine: valkey
      MajorEngineVersion: "9"
      UserGroupId: !Ref CacheUserGroup
      ConnectionType: !If [InVpc, vpc, public]
      SubnetIds: !If [InVpc, !Ref SubnetIds, !Ref AWS::NoValue]
      SecurityGroupIds: !If [InVpc, [!Ref CacheSecurityGroup], !Ref AWS::NoValue]

  FunctionSecurityGroup:
    Type: AWS::EC2::SecurityGroup
    Condition: InVpc
    Properties:
      GroupDescription: Tollgate functions
      VpcId: !Ref VpcId

  CacheSecurityGroup:
    Type: AWS::EC2::SecurityGroup
    Condition: InVpc
    Properties:
      GroupDescription: Tollgate cache
      VpcId: !Ref VpcId
      SecurityGroupIngress:
        - {IpProtocol: tcp, FromPort: 6379, ToPort: 6380, SourceSecurityGroupId: !Ref FunctionSecurityGroup}

  WebhookQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn, maxReceiveCount: 8}

  ErasureQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 360
      RedrivePolicy: {deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn, maxReceiveCount: 20}

  DeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600

  # ---- Rights: a few roles, by how far a function is trusted -------------------------------------

  RunPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
            Resource: !GetAtt FunctionLogs.Arn
          - !If
            - InVpc
            - Effect: Allow
              Action:
                - ec2:AssignPrivateIpAddresses
                - ec2:CreateNetworkInterface
                - ec2:DeleteNetworkInterface
                - ec2:DescribeNetworkInterfaces
                - ec2:DescribeSubnets
                - ec2:UnassignPrivateIpAddresses
              Resource: "*"
            - !Ref AWS::NoValue
          # Those are for Lambda itself. Only the calls of a function's code carry this key.
          - Effect: Deny
            Action: "ec2:*"
            Resource: "*"
            Condition: {"Null": {"lambda:SourceFunctionArn": "false"}}

  CachePolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: elasticache:Connect
            Resource: [!GetAtt Cache.ARN, !GetAtt CacheUser.Arn]

  TablePolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - dynamodb:BatchGetItem
              - dynamodb:BatchWriteItem
              - dynamodb:DeleteItem
              - dynamodb:GetItem
              - dynamodb:PutItem
              - dynamodb:Query
              - dynamodb:UpdateItem
            Resource: &table !If
              - MakesTable
              - !GetAtt Table.Arn
              - !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}"

  # Routes that need no key reach no data.
  OpenRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: &trust-lambda
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}]
      ManagedPolicyArns: [!Ref RunPolicy]

  # Reads keys, and can write nothing but audit rows.
  AuthorizerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *trust-lambda
      ManagedPolicyArns: [!Ref RunPolicy, !Ref CachePolicy]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["dynamodb:GetItem"]
                Resource: *table
              - Effect: Allow
                Action: ["dynamodb:BatchWriteItem"]
                Resource: *table
                Condition:
                  ForAllValues:StringLike: {"dynamodb:LeadingKeys": ["*#audit#*"]}

  # Manages records, and can neither store nor read a platform's secret.
  ManagementRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *trust-lambda
      ManagedPolicyArns: [!Ref RunPolicy, !Ref CachePolicy, !Ref TablePolicy]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["dynamodb:ConditionCheckItem"]
                Resource: *table
              # The collector's headers. Every function that streams is traced, as imports and statements are.
              - &read-otlp-secret !If
                - HasOtlpSecret
                - {Effect: Allow, Action: ["secretsmanager:GetSecretValue"], Resource: !Ref OtlpHeadersSecretArn}
                - !Ref AWS::NoValue

  # Stores secrets, and cannot read them back.
  SealingRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *trust-lambda
      ManagedPolicyArns: [!Ref RunPolicy, !Ref CachePolicy, !Ref TablePolicy]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["kms:GenerateDataKey"]
                Resource: *key

  # Calls providers, hooks and MCP servers, so it decrypts. It stores OAuth tokens too.
  OutboundRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *trust-lambda
      ManagedPolicyArns: [!Ref RunPolicy, !Ref CachePolicy, !Ref TablePolicy]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["kms:Decrypt", "kms:GenerateDataKey"]
                Resource: *key
              - Effect: Allow
                Action: ["dynamodb:ConditionCheckItem"]
                Resource: *table
              - Effect: Allow
                Action: ["dynamodb:SearchVectors"]
                Resource: !Sub ["${Arn}/index/*", {Arn: *table}]
              # Platforms' roles for Bedrock. In this account a role may trust all of the account
              # and ask for no external id, so here a platform can name only those meant for it.
              - Effect: Allow
                Action: ["sts:AssumeRole"]
                Resource: !Sub "arn:${AWS::Partition}:iam::*:role/*"
                Condition:
                  StringLike: {"sts:ExternalId": "tollgate-*"}
                  StringNotEquals: {"aws:ResourceAccount": !Ref AWS::AccountId}
              - Effect: Allow
                Action: ["sts:AssumeRole"]
                Resource: !Sub "arn:${AWS::Partition}:iam::${AWS::AccountId}:role/tollgate-bedrock-*"
                Condition:
                  StringLike: {"sts:ExternalId": "tollgate-*"}
              - *read-otlp-secret

  # Follows the table's stream and tidies up. It cannot read a secret.
  BackgroundRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *trust-lambda
      ManagedPolicyArns: [!Ref RunPolicy, !Ref CachePolicy, !Ref TablePolicy]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["dynamodb:DescribeStream", "dynamodb:GetRecords", "dynamodb:GetShardIterator"]
                Resource: &stream !If [MakesTable, !GetAtt Table.StreamArn, !Ref ExistingTableStreamArn]
              - Effect: Allow
                Action: ["dynamodb:ListStreams"]
                Resource: "*"
              - Effect: Allow
                Action: ["sqs:SendMessage"]
                Resource: [!GetAtt WebhookQueue.Arn, !GetAtt ErasureQueue.Arn, !GetAtt DeadLetterQueue.Arn]
              - Effect: Allow
                Action: ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"]
                Resource: !GetAtt ErasureQueue.Arn

  # Signs and delivers webhooks.
  WebhookRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *trust-lambda
      ManagedPolicyArns: [!Ref RunPolicy, !Ref CachePolicy]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["dynamodb:GetItem"]
                Resource: *table
              - Effect: Allow
                Action: ["kms:Decrypt"]
                Resource: *key
              - Effect: Allow
                Action: ["sqs:SendMessage", "sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes", "sqs:ChangeMessageVisibility"]
                Resource: !GetAtt WebhookQueue.Arn

  # ---- The API -----------------------------------------------------------------------------------

  Api:
    Type: AWS::Serverless::Api
    Properties:
      Name: !Ref AWS::StackName
      StageName: prod
      OpenApiVersion: 3.0.1
      # An edge-optimized API would cut a stream after 30 quiet seconds.
      EndpointConfiguration: {Type: REGIONAL}
      AlwaysDeploy: true
      # Bodies reach the handlers byte for byte, whatever their encoding.
      BinaryMediaTypes: ["*~1*"]
      Auth:
        DefaultAuthorizer: KeyAuthorizer
        Authorizers:
          KeyAuthorizer:
            FunctionArn: !GetAtt Authorizer.Arn
            FunctionPayloadType: REQUEST
            # API Gateway's own cache cannot be invalidated, so it would outlive a revocation.
            Identity: {ReauthorizeEvery: 0}
      # No header, query string, error text or raw path: any of them could hold a key.
      AccessLogSetting:
        DestinationArn: !Sub "arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:${AccessLogs}"
        Format: >-
          {"request_id": "$context.requestId", "time": "$context.requestTime",
          "ip": "$context.identity.sourceIp", "method": "$context.httpMethod",
          "route": "$context.resourcePath", "status": "$context.status",
          "latency_ms": "$context.responseLatency", "platform_id": "$context.authorizer.platform_id",
          "key_id": "$context.authorizer.key_id"}
      # The authorizer denies only bad keys, so its denial is a 401. Handlers give the 403s.
      GatewayResponses:
        ACCESS_DENIED:
          StatusCode: 401
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'*'"
              x-request-id: context.requestId
              WWW-Authenticate: "'Bearer'"
          ResponseTemplates:
            application/json: >-
              {"type": "error", "error": {"message": "Invalid API key: $context.authorizer.reason",
              "type": "authentication_error", "code": "invalid_api_key", "param": null, "request_id": "$context.requestId"}}
        UNAUTHORIZED:
          StatusCode: 401
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'*'"
              x-request-id: context.requestId
              WWW-Authenticate: "'Bearer'"
          ResponseTemplates:
            application/json: >-
              {"type": "error", "error": {"message": "Invalid API key: send one as a Bearer token.",
              "type": "authentication_error", "code": "invalid_api_key", "param": null, "request_id": "$context.requestId"}}
        AUTHORIZER_FAILURE:
          StatusCode: 503
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'*'"
              x-request-id: context.requestId
              Retry-After: "'1'"
          ResponseTemplates:
            application/json: >-
              {"type": "error", "error": {"message": "The key could not be checked. Try again shortly.",
              "type": "api_error", "code": "unavailable", "param": null, "request_id": "$context.requestId"}}
        AUTHORIZER_CONFIGURATION_ERROR:
          StatusCode: 503
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'*'"
              x-request-id: context.requestId
              Retry-After: "'1'"
          ResponseTemplates:
            application/json: >-
              {"type": "error", "error": {"message": "The key could not be checked. Try again shortly.",
              "type": "api_error", "code": "unavailable", "param": null, "request_id": "$context.requestId"}}
        # For `/` itself: `/{proxy+}` takes every other unknown path.
        MISSING_AUTHENTICATION_TOKEN:
          StatusCode: 404
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'*'"
              x-request-id: context.requestId
          ResponseTemplates:
            application/json: >-
              {"type": "error", "error": {"message": "No such route. API paths start with /v1. /docs and /openapi.json describe them, and /console is the web console.",
              "type": "invalid_request_error", "code": "not_found", "param": null, "request_id": "$context.requestId"}}
        REQUEST_TOO_LARGE:
          StatusCode: 413
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'*'"
              x-request-id: context.requestId
          ResponseTemplates:
            application/json: >-
              {"type": "error", "error": {"message": "The body must be at most 4,194,304 bytes.",
              "type": "invalid_request_error", "code": "request_too_large", "param": null, "request_id": "$context.requestId"}}
        THROTTLED:
          StatusCode: 429
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'*'"
              x-request-id: context.requestId
              Retry-After: "'1'"
          ResponseTemplates:
            application/json: >-
              {"type": "error", "error": {"message": "The gateway is receiving too many requests. Try again shortly.",
              "type": "rate_limit_error", "code": "rate_limited", "param": null, "request_id": "$context.requestId"}}
        INTEGRATION_TIMEOUT:
          StatusCode: 504
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'*'"
              x-request-id: context.requestId
          ResponseTemplates:
            application/json: >-
              {"type": "error", "error": {"message": "The request took too long. Try again.",
              "type": "api_error", "code": "unavailable", "param": null, "request_id": "$context.requestId"}}
        DEFAULT_4XX:
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'*'"
              x-request-id: context.requestId
          ResponseTemplates:
            application/json: >-
              {"type": "error", "error": {"message": "API Gateway refused the request ($context.error.responseType).",
              "type": "invalid_request_error", "code": "invalid_request", "param": null, "request_id": "$context.requestId"}}
        DEFAULT_5XX:
          ResponseParameters:
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'*'"
              x-request-id: context.requestId
          ResponseTemplates:
            application/json: >-
              {"type": "error", "error": {"message": "The gateway failed ($context.error.responseType). Try again shortly.",
              "type": "api_error", "code": "unavailable", "param": null, "request_id": "$context.requestId"}}

  ApiDomain:
    Type: AWS::ApiGateway::DomainName
    Condition: HasDomain
    Properties:
      DomainName: !Ref DomainName
      RegionalCertificateArn: !Ref CertificateArn
      EndpointConfiguration: {Types: [REGIONAL]}
      SecurityPolicy: TLS_1_2

  ApiDomainMapping:
    Type: AWS::ApiGateway::BasePathMapping
    Condition: HasDomain
    Properties:
      DomainName: !Ref ApiDomain
      RestApiId: !Ref Api
      Stage: !Ref Api.Stage

  CommonLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata:
      BuildMethod: makefile
      BuildArchitecture: arm64
    Properties:
      ContentUri: layers/common/
      CompatibleRuntimes: [python3.13]
      CompatibleArchitectures: [arm64, x86_64]
      RetentionPolicy: Delete

  # Lambda takes 15 control calls a second, and a deploy that is throttled rolls back. So functions
  # deploy in waves of about ten: each DependsOn the first of the wave before. A new function takes
  # its neighbour's. What reads a stored format goes before what writes it: first the background
  # functions, and last those that call models.
  Authorizer:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: auth.authorize.handler
      Role: !GetAtt AuthorizerRole.Arn
      ReservedConcurrentExecutions: !If [ReservesForAuthorizer, !Ref AuthorizerConcurrency, !Ref AWS::NoValue]
      MemorySize: 1024
      Timeout: 20

  # ---- Inference ---------------------------------------------------------------------------------

  InferenceChat:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: inference.chat.handler
      Role: !GetAtt OutboundRole.Arn
      ReservedConcurrentExecutions: &for-streams !If [ReservesForStreams, !Ref StreamConcurrency, !Ref AWS::NoValue]
      Timeout: 900
      MemorySize: !Ref StreamingMemory
      Environment: {Variables: {AWS_LAMBDA_EXEC_WRAPPER: /opt/bin/stream-runtime}}
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: POST
            Path: /v1/chat/completions
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 900000

  InferenceResponses:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: inference.responses.handler
      Role: !GetAtt OutboundRole.Arn
      ReservedConcurrentExecutions: *for-streams
      Timeout: 900
      MemorySize: !Ref StreamingMemory
      Environment: {Variables: {AWS_LAMBDA_EXEC_WRAPPER: /opt/bin/stream-runtime}}
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: POST
            Path: /v1/responses
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 900000

  InferenceGetResponse:
    Type: AWS::Serverless::Function
    DependsOn: BackgroundTallyChanges
    Properties:
      Handler: inference.get_response.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/responses/{id}"}

  InferenceDeleteResponse:
    Type: AWS::Serverless::Function
    DependsOn: BackgroundTallyChanges
    Properties:
      Handler: inference.delete_response.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/responses/{id}"}

  InferenceMessages:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: inference.messages.handler
      Role: !GetAtt OutboundRole.Arn
      ReservedConcurrentExecutions: *for-streams
      Timeout: 900
      MemorySize: !Ref StreamingMemory
      Environment: {Variables: {AWS_LAMBDA_EXEC_WRAPPER: /opt/bin/stream-runtime}}
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: POST
            Path: /v1/messages
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 900000

  InferenceCountTokens:
    Type: AWS::Serverless::Function
    DependsOn: BackgroundTallyChanges
    Properties:
      Handler: inference.count_tokens.handler
      Role: !GetAtt OutboundRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: /v1/messages/count_tokens}

  InferenceEmbeddings:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: inference.embeddings.handler
      Role: !GetAtt OutboundRole.Arn
      Timeout: 120
      MemorySize: 512  # The largest reply of vectors needs more than a chat does.
      Environment: {Variables: {AWS_LAMBDA_EXEC_WRAPPER: /opt/bin/stream-runtime}}
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: POST
            Path: /v1/embeddings
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 120000

  InferenceListModels:
    Type: AWS::Serverless::Function
    DependsOn: BackgroundTallyChanges
    Properties:
      Handler: inference.list_models.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/models}

  InferenceGetModel:
    Type: AWS::Serverless::Function
    DependsOn: BackgroundTallyChanges
    Properties:
      Handler: inference.get_model.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/models/{model+}"}

  RetrievalQuery:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: retrieval.query.handler
      Role: !GetAtt OutboundRole.Arn
      Timeout: 120
      MemorySize: !Ref StreamingMemory
      Environment: {Variables: {AWS_LAMBDA_EXEC_WRAPPER: /opt/bin/stream-runtime}}
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: POST
            Path: /v1/query
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 120000

  RetrievalAnswer:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: retrieval.answer.handler
      Role: !GetAtt OutboundRole.Arn
      Timeout: 300
      MemorySize: !Ref StreamingMemory
      Environment: {Variables: {AWS_LAMBDA_EXEC_WRAPPER: /opt/bin/stream-runtime}}
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: POST
            Path: /v1/answer
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 300000

  # ---- The caller's own account ------------------------------------------------------------------

  MeIdentity:
    Type: AWS::Serverless::Function
    DependsOn: BackgroundTallyChanges
    Properties:
      Handler: me.identity.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/me}

  MeBudget:
    Type: AWS::Serverless::Function
    DependsOn: BackgroundTallyChanges
    Properties:
      Handler: me.budget.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/me/budget}

  MeUsage:
    Type: AWS::Serverless::Function
    DependsOn: BackgroundTallyChanges
    Properties:
      Handler: me.usage.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/me/usage}

  MeRateLimits:
    Type: AWS::Serverless::Function
    DependsOn: BackgroundTallyChanges
    Properties:
      Handler: me.rate_limits.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/me/rate-limits}

  MeMcpConfig:
    Type: AWS::Serverless::Function
    DependsOn: BackgroundTallyChanges
    Properties:
      Handler: me.mcp_config.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/me/mcp-config}

  MeListMcpConnections:
    Type: AWS::Serverless::Function
    DependsOn: BackgroundTallyChanges
    Properties:
      Handler: me.list_mcp_connections.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/me/mcp-connections}

  MeDeleteMcpConnections:
    Type: AWS::Serverless::Function
    DependsOn: InferenceGetResponse
    Properties:
      Handler: me.delete_mcp_connections.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: /v1/me/mcp-connections}

  MeDeleteMcpConnection:
    Type: AWS::Serverless::Function
    DependsOn: InferenceGetResponse
    Properties:
      Handler: me.delete_mcp_connection.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/me/mcp-connections/{app}"}

  # ---- MCP ---------------------------------------------------------------------------------------

  McpGatewayPostAll:
    Type: AWS::Serverless::Function
    DependsOn: InferenceGetResponse
    Properties:
      Handler: mcp_gateway.post_all.handler
      Role: !GetAtt OutboundRole.Arn
      Timeout: 120
      MemorySize: !Ref StreamingMemory
      Environment: {Variables: {AWS_LAMBDA_EXEC_WRAPPER: /opt/bin/stream-runtime}}
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: POST
            Path: /mcp
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 120000

  McpGatewayGetAll:
    Type: AWS::Serverless::Function
    DependsOn: InferenceGetResponse
    Properties:
      Handler: mcp_gateway.get_all.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /mcp}

  McpGatewayDeleteAll:
    Type: AWS::Serverless::Function
    DependsOn: InferenceGetResponse
    Properties:
      Handler: mcp_gateway.delete_all.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: /mcp}

  McpGatewayPostOne:
    Type: AWS::Serverless::Function
    DependsOn: InferenceGetResponse
    Properties:
      Handler: mcp_gateway.post_one.handler
      Role: !GetAtt OutboundRole.Arn
      Timeout: 120
      MemorySize: !Ref StreamingMemory
      Environment: {Variables: {AWS_LAMBDA_EXEC_WRAPPER: /opt/bin/stream-runtime}}
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: POST
            Path: /mcp/{slug}
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 120000

  McpGatewayGetOne:
    Type: AWS::Serverless::Function
    DependsOn: InferenceGetResponse
    Properties:
      Handler: mcp_gateway.get_one.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/mcp/{slug}"}

  McpGatewayDeleteOne:
    Type: AWS::Serverless::Function
    DependsOn: InferenceGetResponse
    Properties:
      Handler: mcp_gateway.delete_one.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/mcp/{slug}"}

  McpOauthAuthorize:
    Type: AWS::Serverless::Function
    DependsOn: InferenceGetResponse
    Properties:
      Handler: mcp_oauth.authorize.handler
      Role: !GetAtt SealingRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /oauth/authorize}

  McpOauthCallback:
    Type: AWS::Serverless::Function
    DependsOn: InferenceGetResponse
    Properties:
      Handler: mcp_oauth.callback.handler
      Role: !GetAtt OutboundRole.Arn
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: GET
            Path: /oauth/callback
            Auth: {Authorizer: NONE}

  # ---- Operator ----------------------------------------------------------------------------------

  AdminProvidersCreate:
    Type: AWS::Serverless::Function
    DependsOn: InferenceGetResponse
    Properties:
      Handler: admin_providers.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: /v1/admin/providers}

  AdminProvidersList:
    Type: AWS::Serverless::Function
    DependsOn: MeDeleteMcpConnections
    Properties:
      Handler: admin_providers.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/admin/providers}

  AdminProvidersGet:
    Type: AWS::Serverless::Function
    DependsOn: MeDeleteMcpConnections
    Properties:
      Handler: admin_providers.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/admin/providers/{providerId}"}

  AdminProvidersUpdate:
    Type: AWS::Serverless::Function
    DependsOn: MeDeleteMcpConnections
    Properties:
      Handler: admin_providers.update.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/admin/providers/{providerId}"}

  AdminProvidersDelete:
    Type: AWS::Serverless::Function
    DependsOn: MeDeleteMcpConnections
    Properties:
      Handler: admin_providers.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/admin/providers/{providerId}"}

  AdminModelsCreate:
    Type: AWS::Serverless::Function
    DependsOn: MeDeleteMcpConnections
    Properties:
      Handler: admin_models.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: /v1/admin/models}

  AdminModelsList:
    Type: AWS::Serverless::Function
    DependsOn: MeDeleteMcpConnections
    Properties:
      Handler: admin_models.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/admin/models}

  AdminModelsGet:
    Type: AWS::Serverless::Function
    DependsOn: MeDeleteMcpConnections
    Properties:
      Handler: admin_models.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/admin/models/{modelId}"}

  AdminModelsUpdate:
    Type: AWS::Serverless::Function
    DependsOn: MeDeleteMcpConnections
    Properties:
      Handler: admin_models.update.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/admin/models/{modelId}"}

  AdminModelsDelete:
    Type: AWS::Serverless::Function
    DependsOn: MeDeleteMcpConnections
    Properties:
      Handler: admin_models.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/admin/models/{modelId}"}

  AdminPlatformsCreate:
    Type: AWS::Serverless::Function
    DependsOn: MeDeleteMcpConnections
    Properties:
      Handler: admin_platforms.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: /v1/admin/platforms}

  AdminPlatformsList:
    Type: AWS::Serverless::Function
    DependsOn: MeDeleteMcpConnections
    Properties:
      Handler: admin_platforms.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/admin/platforms}

  AdminPlatformsGet:
    Type: AWS::Serverless::Function
    DependsOn: AdminProvidersList
    Properties:
      Handler: admin_platforms.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/admin/platforms/{platformId}"}

  AdminPlatformsUpdate:
    Type: AWS::Serverless::Function
    DependsOn: AdminProvidersList
    Properties:
      Handler: admin_platforms.update.handler
      Role: !GetAtt ManagementRole.Arn
      ReservedConcurrentExecutions: &for-revocation !If [ReservesForRevocation, !Ref RevocationConcurrency, !Ref AWS::NoValue]
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/admin/platforms/{platformId}"}

  AdminPlatformsCreateKey:
    Type: AWS::Serverless::Function
    DependsOn: AdminProvidersList
    Properties:
      Handler: admin_platforms.create_key.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/admin/platforms/{platformId}/api-keys"}

  AdminPlatformsTopUp:
    Type: AWS::Serverless::Function
    DependsOn: AdminProvidersList
    Properties:
      Handler: admin_platforms.top_up.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/admin/platforms/{platformId}/wallet/topup"}

  AdminKeysCreate:
    Type: AWS::Serverless::Function
    DependsOn: AdminProvidersList
    Properties:
      Handler: admin_keys.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: /v1/admin/api-keys}

  AdminKeysList:
    Type: AWS::Serverless::Function
    DependsOn: AdminProvidersList
    Properties:
      Handler: admin_keys.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/admin/api-keys}

  AdminKeysDelete:
    Type: AWS::Serverless::Function
    DependsOn: AdminProvidersList
    Properties:
      Handler: admin_keys.delete.handler
      Role: !GetAtt ManagementRole.Arn
      ReservedConcurrentExecutions: *for-revocation
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/admin/api-keys/{keyId}"}

  SystemCheckCache:
    Type: AWS::Serverless::Function
    DependsOn: AdminProvidersList
    Properties:
      Handler: system.check_cache.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/admin/cache-check}

  AuditLogsListOperator:
    Type: AWS::Serverless::Function
    DependsOn: AdminProvidersList
    Properties:
      Handler: audit_logs.list_operator.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: /v1/admin/audit-logs}

  # ---- Platform, end users and keys --------------------------------------------------------------

  PlatformsGet:
    Type: AWS::Serverless::Function
    DependsOn: AdminProvidersList
    Properties:
      Handler: platforms.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}"}

  PlatformsUpdate:
    Type: AWS::Serverless::Function
    DependsOn: AdminProvidersList
    Properties:
      Handler: platforms.update.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}"}

  PlatformsDelete:
    Type: AWS::Serverless::Function
    DependsOn: AdminPlatformsGet
    Properties:
      Handler: platforms.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}"}

  EndUsersCreate:
    Type: AWS::Serverless::Function
    DependsOn: AdminPlatformsGet
    Properties:
      Handler: end_users.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/end-users"}

  EndUsersList:
    Type: AWS::Serverless::Function
    DependsOn: AdminPlatformsGet
    Properties:
      Handler: end_users.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/end-users"}

  EndUsersGet:
    Type: AWS::Serverless::Function
    DependsOn: AdminPlatformsGet
    Properties:
      Handler: end_users.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/end-users/{endUserId}"}

  EndUsersUpdate:
    Type: AWS::Serverless::Function
    DependsOn: AdminPlatformsGet
    Properties:
      Handler: end_users.update.handler
      Role: !GetAtt ManagementRole.Arn
      ReservedConcurrentExecutions: *for-revocation
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/end-users/{endUserId}"}

  EndUsersDelete:
    Type: AWS::Serverless::Function
    DependsOn: AdminPlatformsGet
    Properties:
      Handler: end_users.delete.handler
      Role: !GetAtt ManagementRole.Arn
      ReservedConcurrentExecutions: *for-revocation
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/end-users/{endUserId}"}

  EndUsersImport:
    Type: AWS::Serverless::Function
    DependsOn: AdminPlatformsGet
    Properties:
      Handler: end_users.import_rows.handler
      Role: !GetAtt ManagementRole.Arn
      Timeout: 120
      MemorySize: 1024
      Environment: {Variables: {AWS_LAMBDA_EXEC_WRAPPER: /opt/bin/stream-runtime}}
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: POST
            Path: /v1/platforms/{platformId}/end-users/import
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 120000

  PlansCreate:
    Type: AWS::Serverless::Function
    DependsOn: AdminPlatformsGet
    Properties:
      Handler: plans.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/plans"}

  PlansList:
    Type: AWS::Serverless::Function
    DependsOn: AdminPlatformsGet
    Properties:
      Handler: plans.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/plans"}

  PlansGet:
    Type: AWS::Serverless::Function
    DependsOn: AdminPlatformsGet
    Properties:
      Handler: plans.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/plans/{planId}"}

  PlansUpdate:
    Type: AWS::Serverless::Function
    DependsOn: AdminPlatformsGet
    Properties:
      Handler: plans.update.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/plans/{planId}"}

  PlansDelete:
    Type: AWS::Serverless::Function
    DependsOn: PlatformsDelete
    Properties:
      Handler: plans.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/plans/{planId}"}

  ApiKeysCreate:
    Type: AWS::Serverless::Function
    DependsOn: PlatformsDelete
    Properties:
      Handler: api_keys.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/api-keys"}

  ApiKeysList:
    Type: AWS::Serverless::Function
    DependsOn: PlatformsDelete
    Properties:
      Handler: api_keys.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/api-keys"}

  ApiKeysGet:
    Type: AWS::Serverless::Function
    DependsOn: PlatformsDelete
    Properties:
      Handler: api_keys.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/api-keys/{keyId}"}

  ApiKeysUpdate:
    Type: AWS::Serverless::Function
    DependsOn: PlatformsDelete
    Properties:
      Handler: api_keys.update.handler
      Role: !GetAtt ManagementRole.Arn
      ReservedConcurrentExecutions: *for-revocation
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/api-keys/{keyId}"}

  ApiKeysDelete:
    Type: AWS::Serverless::Function
    DependsOn: PlatformsDelete
    Properties:
      Handler: api_keys.delete.handler
      Role: !GetAtt ManagementRole.Arn
      ReservedConcurrentExecutions: *for-revocation
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/api-keys/{keyId}"}

  ApiKeysRotate:
    Type: AWS::Serverless::Function
    DependsOn: PlatformsDelete
    Properties:
      Handler: api_keys.rotate.handler
      Role: !GetAtt ManagementRole.Arn
      ReservedConcurrentExecutions: *for-revocation
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/api-keys/{keyId}/rotate"}

  LlmConfigsCreate:
    Type: AWS::Serverless::Function
    DependsOn: PlatformsDelete
    Properties:
      Handler: llm_configs.create.handler
      Role: !GetAtt SealingRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/llm-configs"}

  LlmConfigsList:
    Type: AWS::Serverless::Function
    DependsOn: PlatformsDelete
    Properties:
      Handler: llm_configs.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/llm-configs"}

  LlmConfigsGet:
    Type: AWS::Serverless::Function
    DependsOn: PlatformsDelete
    Properties:
      Handler: llm_configs.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/llm-configs/{configId}"}

  LlmConfigsUpdate:
    Type: AWS::Serverless::Function
    DependsOn: PlatformsDelete
    Properties:
      Handler: llm_configs.update.handler
      Role: !GetAtt SealingRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/llm-configs/{configId}"}

  LlmConfigsDelete:
    Type: AWS::Serverless::Function
    DependsOn: PlansDelete
    Properties:
      Handler: llm_configs.delete.handler
      Role: !GetAtt ManagementRole.Arn
      ReservedConcurrentExecutions: *for-revocation
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/llm-configs/{configId}"}

  LlmConfigsCheck:
    Type: AWS::Serverless::Function
    DependsOn: PlansDelete
    Properties:
      Handler: llm_configs.check.handler
      Role: !GetAtt OutboundRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/llm-configs/{configId}/test"}

  # ---- Roles, groups, users and the audit trail --------------------------------------------------

  RolesCreate:
    Type: AWS::Serverless::Function
    DependsOn: PlansDelete
    Properties:
      Handler: roles.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/roles"}

  RolesList:
    Type: AWS::Serverless::Function
    DependsOn: PlansDelete
    Properties:
      Handler: roles.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/roles"}

  RolesGet:
    Type: AWS::Serverless::Function
    DependsOn: PlansDelete
    Properties:
      Handler: roles.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/roles/{roleId}"}

  RolesUpdate:
    Type: AWS::Serverless::Function
    DependsOn: PlansDelete
    Properties:
      Handler: roles.update.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/roles/{roleId}"}

  RolesDelete:
    Type: AWS::Serverless::Function
    DependsOn: PlansDelete
    Properties:
      Handler: roles.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/roles/{roleId}"}

  GroupsCreate:
    Type: AWS::Serverless::Function
    DependsOn: PlansDelete
    Properties:
      Handler: groups.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/groups"}

  GroupsList:
    Type: AWS::Serverless::Function
    DependsOn: PlansDelete
    Properties:
      Handler: groups.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/groups"}

  GroupsGet:
    Type: AWS::Serverless::Function
    DependsOn: PlansDelete
    Properties:
      Handler: groups.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/groups/{groupId}"}

  GroupsUpdate:
    Type: AWS::Serverless::Function
    DependsOn: PlansDelete
    Properties:
      Handler: groups.update.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/groups/{groupId}"}

  GroupsDelete:
    Type: AWS::Serverless::Function
    DependsOn: LlmConfigsDelete
    Properties:
      Handler: groups.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/groups/{groupId}"}

  UsersCreate:
    Type: AWS::Serverless::Function
    DependsOn: LlmConfigsDelete
    Properties:
      Handler: users.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/users"}

  UsersList:
    Type: AWS::Serverless::Function
    DependsOn: LlmConfigsDelete
    Properties:
      Handler: users.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/users"}

  UsersGet:
    Type: AWS::Serverless::Function
    DependsOn: LlmConfigsDelete
    Properties:
      Handler: users.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/users/{userId}"}

  UsersUpdate:
    Type: AWS::Serverless::Function
    DependsOn: LlmConfigsDelete
    Properties:
      Handler: users.update.handler
      Role: !GetAtt ManagementRole.Arn
      ReservedConcurrentExecutions: *for-revocation
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/users/{userId}"}

  UsersDelete:
    Type: AWS::Serverless::Function
    DependsOn: LlmConfigsDelete
    Properties:
      Handler: users.delete.handler
      Role: !GetAtt ManagementRole.Arn
      ReservedConcurrentExecutions: *for-revocation
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/users/{userId}"}

  AuditLogsList:
    Type: AWS::Serverless::Function
    DependsOn: LlmConfigsDelete
    Properties:
      Handler: audit_logs.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/audit-logs"}

  # ---- Money and limits --------------------------------------------------------------------------

  WalletGet:
    Type: AWS::Serverless::Function
    DependsOn: LlmConfigsDelete
    Properties:
      Handler: wallet.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/wallet"}

  WalletTopUp:
    Type: AWS::Serverless::Function
    DependsOn: LlmConfigsDelete
    Properties:
      Handler: wallet.top_up.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/wallet/topup"}

  WalletTransactions:
    Type: AWS::Serverless::Function
    DependsOn: LlmConfigsDelete
    Properties:
      Handler: wallet.transactions.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/wallet/transactions"}

  BudgetsCreate:
    Type: AWS::Serverless::Function
    DependsOn: LlmConfigsDelete
    Properties:
      Handler: budgets.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/end-users/{endUserId}/budget"}

  BudgetsGet:
    Type: AWS::Serverless::Function
    DependsOn: GroupsDelete
    Properties:
      Handler: budgets.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/end-users/{endUserId}/budget"}

  BudgetsUpdate:
    Type: AWS::Serverless::Function
    DependsOn: GroupsDelete
    Properties:
      Handler: budgets.update.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/end-users/{endUserId}/budget"}

  BudgetsDelete:
    Type: AWS::Serverless::Function
    DependsOn: GroupsDelete
    Properties:
      Handler: budgets.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/end-users/{endUserId}/budget"}

  BudgetsTopUp:
    Type: AWS::Serverless::Function
    DependsOn: GroupsDelete
    Properties:
      Handler: budgets.top_up.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/end-users/{endUserId}/budget/topup"}

  BudgetsDebit:
    Type: AWS::Serverless::Function
    DependsOn: GroupsDelete
    Properties:
      Handler: budgets.debit.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/end-users/{endUserId}/budget/debit"}

  BudgetsTransactions:
    Type: AWS::Serverless::Function
    DependsOn: GroupsDelete
    Properties:
      Handler: budgets.transactions.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/end-users/{endUserId}/budget/transactions"}

  RateLimitsPut:
    Type: AWS::Serverless::Function
    DependsOn: GroupsDelete
    Properties:
      Handler: rate_limits.put.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PUT, Path: "/v1/platforms/{platformId}/end-users/{endUserId}/rate-limits"}

  RateLimitsGet:
    Type: AWS::Serverless::Function
    DependsOn: GroupsDelete
    Properties:
      Handler: rate_limits.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/end-users/{endUserId}/rate-limits"}

  RateLimitsDelete:
    Type: AWS::Serverless::Function
    DependsOn: GroupsDelete
    Properties:
      Handler: rate_limits.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/end-users/{endUserId}/rate-limits"}

  UsageLogs:
    Type: AWS::Serverless::Function
    DependsOn: GroupsDelete
    Properties:
      Handler: usage.logs.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/logs"}

  UsageTotals:
    Type: AWS::Serverless::Function
    DependsOn: GroupsDelete
    Properties:
      Handler: usage.totals.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/usage"}

  StatementsGet:
    Type: AWS::Serverless::Function
    DependsOn: BudgetsGet
    Properties:
      Handler: statements.get.handler
      Role: !GetAtt ManagementRole.Arn
      Timeout: 300
      MemorySize: 1024
      Environment: {Variables: {AWS_LAMBDA_EXEC_WRAPPER: /opt/bin/stream-runtime}}
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: GET
            Path: /v1/platforms/{platformId}/statements/{month}
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 300000

  RequestsGet:
    Type: AWS::Serverless::Function
    DependsOn: BudgetsGet
    Properties:
      Handler: requests_log.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/requests/{requestId}"}

  WebhooksCreate:
    Type: AWS::Serverless::Function
    DependsOn: BudgetsGet
    Properties:
      Handler: webhooks.create.handler
      Role: !GetAtt SealingRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/webhooks"}

  WebhooksList:
    Type: AWS::Serverless::Function
    DependsOn: BudgetsGet
    Properties:
      Handler: webhooks.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/webhooks"}

  WebhooksGet:
    Type: AWS::Serverless::Function
    DependsOn: BudgetsGet
    Properties:
      Handler: webhooks.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/webhooks/{webhookId}"}

  WebhooksUpdate:
    Type: AWS::Serverless::Function
    DependsOn: BudgetsGet
    Properties:
      Handler: webhooks.update.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/webhooks/{webhookId}"}

  WebhooksDelete:
    Type: AWS::Serverless::Function
    DependsOn: BudgetsGet
    Properties:
      Handler: webhooks.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/webhooks/{webhookId}"}

  # ---- Agents, collections and MCP apps ----------------------------------------------------------

  HookKeyRoll:
    Type: AWS::Serverless::Function
    DependsOn: BudgetsGet
    Properties:
      Handler: hook_key.roll.handler
      Role: !GetAtt SealingRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/hook-key"}

  HookKeyDelete:
    Type: AWS::Serverless::Function
    DependsOn: BudgetsGet
    Properties:
      Handler: hook_key.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/hook-key"}

  AgentsCreate:
    Type: AWS::Serverless::Function
    DependsOn: BudgetsGet
    Properties:
      Handler: agents.create.handler
      Role: !GetAtt SealingRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/agents"}

  AgentsList:
    Type: AWS::Serverless::Function
    DependsOn: BudgetsGet
    Properties:
      Handler: agents.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/agents"}

  AgentsGet:
    Type: AWS::Serverless::Function
    DependsOn: StatementsGet
    Properties:
      Handler: agents.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/agents/{agentId}"}

  AgentsUpdate:
    Type: AWS::Serverless::Function
    DependsOn: StatementsGet
    Properties:
      Handler: agents.update.handler
      Role: !GetAtt SealingRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/agents/{agentId}"}

  AgentsDelete:
    Type: AWS::Serverless::Function
    DependsOn: StatementsGet
    Properties:
      Handler: agents.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/agents/{agentId}"}

  RagCollectionsCreate:
    Type: AWS::Serverless::Function
    DependsOn: StatementsGet
    Properties:
      Handler: rag_collections.create.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/collections"}

  RagCollectionsList:
    Type: AWS::Serverless::Function
    DependsOn: StatementsGet
    Properties:
      Handler: rag_collections.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/collections"}

  RagCollectionsGet:
    Type: AWS::Serverless::Function
    DependsOn: StatementsGet
    Properties:
      Handler: rag_collections.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/collections/{collectionId}"}

  RagCollectionsUpdate:
    Type: AWS::Serverless::Function
    DependsOn: StatementsGet
    Properties:
      Handler: rag_collections.update.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/collections/{collectionId}"}

  RagCollectionsDelete:
    Type: AWS::Serverless::Function
    DependsOn: StatementsGet
    Properties:
      Handler: rag_collections.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/collections/{collectionId}"}

  DocumentsPut:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: documents.put.handler
      Role: !GetAtt OutboundRole.Arn
      Timeout: 300
      MemorySize: 1024
      Environment: {Variables: {AWS_LAMBDA_EXEC_WRAPPER: /opt/bin/stream-runtime}}
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: PUT
            Path: /v1/platforms/{platformId}/collections/{collectionId}/documents
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 300000

  DocumentsList:
    Type: AWS::Serverless::Function
    DependsOn: StatementsGet
    Properties:
      Handler: documents.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/collections/{collectionId}/documents"}

  DocumentsGet:
    Type: AWS::Serverless::Function
    DependsOn: StatementsGet
    Properties:
      Handler: documents.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/collections/{collectionId}/documents/{docId}"}

  DocumentsDelete:
    Type: AWS::Serverless::Function
    DependsOn: StatementsGet
    Properties:
      Handler: documents.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/collections/{collectionId}/documents/{docId}"}

  McpAppsCreate:
    Type: AWS::Serverless::Function
    DependsOn: AgentsGet
    Properties:
      Handler: mcp_apps.create.handler
      Role: !GetAtt SealingRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/v1/platforms/{platformId}/mcp/apps"}

  McpAppsList:
    Type: AWS::Serverless::Function
    DependsOn: AgentsGet
    Properties:
      Handler: mcp_apps.list.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/mcp/apps"}

  McpAppsGet:
    Type: AWS::Serverless::Function
    DependsOn: AgentsGet
    Properties:
      Handler: mcp_apps.get.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/v1/platforms/{platformId}/mcp/apps/{appId}"}

  McpAppsUpdate:
    Type: AWS::Serverless::Function
    DependsOn: AgentsGet
    Properties:
      Handler: mcp_apps.update.handler
      Role: !GetAtt SealingRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PATCH, Path: "/v1/platforms/{platformId}/mcp/apps/{appId}"}

  McpAppsDelete:
    Type: AWS::Serverless::Function
    DependsOn: AgentsGet
    Properties:
      Handler: mcp_apps.delete.handler
      Role: !GetAtt ManagementRole.Arn
      Events:
        Route:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: DELETE, Path: "/v1/platforms/{platformId}/mcp/apps/{appId}"}

  # ---- Routes that need no key -------------------------------------------------------------------

  SystemHealth:
    Type: AWS::Serverless::Function
    DependsOn: AgentsGet
    Properties:
      Handler: system.health.handler
      Role: !GetAtt OpenRole.Arn
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: GET
            Path: /health
            Auth: {Authorizer: NONE}

  SystemOpenapi:
    Type: AWS::Serverless::Function
    DependsOn: AgentsGet
    Properties:
      Handler: system.openapi.handler
      Role: !GetAtt OpenRole.Arn
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: GET
            Path: /openapi.json
            Auth: {Authorizer: NONE}

  ConsoleIndex:
    Type: AWS::Serverless::Function
    DependsOn: AgentsGet
    Properties:
      Handler: console.index.handler
      Role: !GetAtt OpenRole.Arn
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: GET
            Path: /console
            Auth: {Authorizer: NONE}

  ConsoleAsset:
    Type: AWS::Serverless::Function
    DependsOn: AgentsGet
    Properties:
      Handler: console.asset.handler
      Role: !GetAtt OpenRole.Arn
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: GET
            Path: /console/{file+}
            Auth: {Authorizer: NONE}

  ConsoleSignIn:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: console.sign_in.handler
      Role: !GetAtt AuthorizerRole.Arn
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: POST
            Path: /console/sign-in
            Auth: {Authorizer: NONE}

  ConsoleToken:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: console.token.handler
      Role: !GetAtt AuthorizerRole.Arn
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: POST
            Path: /console/token
            Auth: {Authorizer: NONE}

  DocsIndex:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: docs.index.handler
      Role: !GetAtt OpenRole.Arn
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: GET
            Path: /docs
            Auth: {Authorizer: NONE}

  DocsAsset:
    Type: AWS::Serverless::Function
    DependsOn: McpAppsCreate
    Properties:
      Handler: docs.asset.handler
      Role: !GetAtt OpenRole.Arn
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: GET
            Path: /docs/{file+}
            Auth: {Authorizer: NONE}

  # API Gateway sends a request here when no other resource has both its path and its method.
  # SAM's own `Cors` is no use: its mock integration fails once binary media types are on.
  SystemPreflight:
    Type: AWS::Serverless::Function
    DependsOn: AgentsGet
    Properties:
      Handler: system.preflight.handler
      Role: !GetAtt OpenRole.Arn
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: OPTIONS
            Path: /{proxy+}
            Auth: {Authorizer: NONE}

  SystemNotFound:
    Type: AWS::Serverless::Function
    DependsOn: AgentsGet
    Properties:
      Handler: system.not_found.handler
      # It checks the key itself, so that a valid one leaves an audit row.
      Role: !GetAtt AuthorizerRole.Arn
      Events:
        Route:
          Type: Api
          Properties:
            RestApiId: !Ref Api
            Method: ANY
            Path: /{proxy+}
            Auth: {Authorizer: NONE}

  # ---- Background work ---------------------------------------------------------------------------

  # Adds new journal rows to list counts and usage totals, and announces budget changes.
  BackgroundTally:
    Type: AWS::Serverless::Function
    Properties:
      Handler: background.tally.handler
      Role: !GetAtt BackgroundRole.Arn
      MemorySize: 1024
      Timeout: 120
      Events:
        Changes:
          Type: DynamoDB
          Properties:
            Stream: *stream
            StartingPosition: TRIM_HORIZON
            BatchSize: 500
            MaximumBatchingWindowInSeconds: 1
            MaximumRetryAttempts: 100
            BisectBatchOnFunctionError: true
            FunctionResponseTypes: [ReportBatchItemFailures]
            DestinationConfig: {OnFailure: {Destination: !GetAtt DeadLetterQueue.Arn}}
            FilterCriteria:
              Filters:
                - Pattern: '{"dynamodb": {"NewImage": {"journal": {"S": [{"exists": true}]}}}}'
                - Pattern: '{"dynamodb": {"OldImage": {"journal": {"S": [{"exists": true}]}}}}'
                - Pattern: '{"dynamodb": {"NewImage": {"last_entry": {"S": [{"exists": true}]}}}}'
                - Pattern: '{"dynamodb": {"NewImage": {"ended": {"S": [{"exists": true}]}}}}'

  # Queues the slow work that a write asked for: webhooks and erasures.
  BackgroundDispatch:
    Type: AWS::Serverless::Function
    Properties:
      Handler: background.dispatch.handler
      Role: !GetAtt BackgroundRole.Arn
      Timeout: 120
      Environment:
        Variables:
          WEBHOOK_QUEUE_URL: !Ref WebhookQueue
          ERASURE_QUEUE_URL: !Ref ErasureQueue
      Events:
        Changes:
          Type: DynamoDB
          Properties:
            Stream: *stream
            StartingPosition: TRIM_HORIZON
            BatchSize: 500
            MaximumRetryAttempts: 100
            BisectBatchOnFunctionError: true
            FunctionResponseTypes: [ReportBatchItemFailures]
            DestinationConfig: {OnFailure: {Destination: !GetAtt DeadLetterQueue.Arn}}
            FilterCriteria:
              Filters:
                - Pattern: '{"eventName": ["INSERT"], "dynamodb": {"NewImage": {"outbox": {"S": [{"exists": true}]}}}}'

  BackgroundDeliverWebhooks:
    Type: AWS::Serverless::Function
    Properties:
      Handler: background.deliver_webhooks.handler
      Role: !GetAtt WebhookRole.Arn
      Environment: {Variables: {WEBHOOK_QUEUE_URL: !Ref WebhookQueue}}
      Events:
        Deliveries:
          Type: SQS
          Properties:
            Queue: !GetAtt WebhookQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            # Or a backlog for slow receivers would take the account's concurrency from callers.
            ScalingConfig: {MaximumConcurrency: 50}

  BackgroundErase:
    Type: AWS::Serverless::Function
    Properties:
      Handler: background.erase.handler
      # It queues itself again for as long as there is data left, which Lambda would stop at 16.
      RecursiveLoop: Allow
      Role: !GetAtt BackgroundRole.Arn
      Timeout: 60
      Environment: {Variables: {ERASURE_QUEUE_URL: !Ref ErasureQueue}}
      Events:
        Jobs:
          Type: SQS
          Properties:
            Queue: !GetAtt ErasureQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 5}

  BackgroundResolveHolds:
    Type: AWS::Serverless::Function
    Properties:
      Handler: background.resolve_holds.handler
      Role: !GetAtt BackgroundRole.Arn
      Timeout: 55
      Events:
        EveryMinute: {Type: Schedule, Properties: {Schedule: rate(1 minute)}}

  BackgroundRemoveExpiredKeys:
    Type: AWS::Serverless::Function
    Properties:
      Handler: background.remove_expired_keys.handler
      Role: !GetAtt BackgroundRole.Arn
      Timeout: 300
      Events:
        Hourly: {Type: Schedule, Properties: {Schedule: rate(1 hour)}}

  # ---- Logs and alarms ---------------------------------------------------------------------------

  FunctionLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  AccessLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays
      # The tag makes the API's stage wait for the role, without which it cannot be created.
      Tags: [{Key: api-log-role, Value: !If [SetsApiLogRole, !Ref ApiAccount, existing]}]

  # Both are kept: other APIs in the account may have come to log through them.
  ApiLogRole:
    Type: AWS::IAM::Role
    Condition: SetsApiLogRole
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: apigateway.amazonaws.com}, Action: "sts:AssumeRole"}]
      ManagedPolicyArns:
        - !Sub "arn:${AWS::Partition}:iam::aws:policy/service-role/AmazonAPIGatewayPushToCloudWatchLogs"

  ApiAccount:
    Type: AWS::ApiGateway::Account
    Condition: SetsApiLogRole
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      CloudWatchRoleArn: !GetAtt ApiLogRole.Arn

  AlarmTopic:
    Type: AWS::SNS::Topic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties: {TopicArn: !Ref AlarmTopic, Protocol: email, Endpoint: !Ref AlarmEmail}

  ServerErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: At least 5% of requests have ended in a 5xx for 10 minutes, providers' failures included.
      Namespace: AWS/ApiGateway
      MetricName: 5XXError
      Dimensions: [{Name: ApiName, Value: !Ref AWS::StackName}]
      Statistic: Average
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 0.05
      EvaluationPeriods: 2
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  UnhandledErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A handler met an error that it did not expect. The function logs say where.
      Namespace: Tollgate
      MetricName: UnhandledErrors
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  AwsFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: DynamoDB, KMS or SQS is failing or throttling calls.
      Namespace: Tollgate
      MetricName: AwsFailures
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 10
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ProviderFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Calls to providers have been failing for 10 minutes.
      Namespace: Tollgate
      MetricName: ProviderFailures
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 20
      EvaluationPeriods: 2
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  CacheOutageAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The cache is not answering. Private keys' rate limits lapse, and public keys get 503.
      Namespace: Tollgate
      MetricName: CacheFailures
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 10
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  StuckHoldsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Calls ended without settling, and their holds were resolved in the background.
      Namespace: Tollgate
      MetricName: StuckHolds
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  LostChargesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A call was served and could not be charged. Its bill is in the function logs.
      Namespace: Tollgate
      MetricName: SettlementsLost
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  DelayAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: For 15 minutes, the gateway has added 250 ms or more to one model call in ten.
      Namespace: Tollgate
      MetricName: AddedDelay
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      ExtendedStatistic: p90
      EvaluateLowSampleCountPercentile: ignore
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 250
      EvaluationPeriods: 3
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Background work was given up on, and waits in the dead-letter queue for 14 days.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  TallyLagAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Totals and budget events are 5 minutes behind the table's stream.
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{Name: FunctionName, Value: !Ref BackgroundTally}]
      Statistic: Maximum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 300000
      EvaluationPeriods: 2
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  DispatchLagAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Webhooks and erasures are 5 minutes behind the table's stream.
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{Name: FunctionName, Value: !Ref BackgroundDispatch}]
      Statistic: Maximum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 300000
      EvaluationPeriods: 2
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  HoldResolverAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Expired holds are not being resolved, so their money stays held.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref BackgroundResolveHolds}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 3
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      # Dashboards belong to the account, not to a Region.
      DashboardName: !Sub "${AWS::StackName}-${AWS::Region}"
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Requests", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["AWS/ApiGateway", "Count", "ApiName", "${AWS::StackName}"],
              ["AWS/ApiGateway", "4XXError", "ApiName", "${AWS::StackName}"],
              ["AWS/ApiGateway", "5XXError", "ApiName", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Delay added to model calls (ms)", "region": "${AWS::Region}", "stat": "p50", "period": 60, "metrics": [
              ["Tollgate", "AddedDelay", "service", "${AWS::StackName}"],
              ["Tollgate", "AddedDelay", "service", "${AWS::StackName}", {"stat": "p99"}]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Errors", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["Tollgate", "UnhandledErrors", "service", "${AWS::StackName}"],
              ["Tollgate", "AwsFailures", "service", "${AWS::StackName}"],
              ["Tollgate", "FollowUpFailures", "service", "${AWS::StackName}"],
              ["Tollgate", "ResponsesNotStored", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Providers and webhooks", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["Tollgate", "TracesDropped", "service", "${AWS::StackName}"],
              ["Tollgate", "ProviderFailures", "service", "${AWS::StackName}"],
              ["Tollgate", "WebhookFailures", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Cache", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["Tollgate", "CacheFailures", "service", "${AWS::StackName}"],
              ["Tollgate", "RateLimitsLapsed", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Money", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
              ["Tollgate", "CallsWaited", "service", "${AWS::StackName}"],
              ["Tollgate", "StuckHolds", "service", "${AWS::StackName}"],
              ["Tollgate", "HoldsExceeded", "service", "${AWS::StackName}"],
              ["Tollgate", "WriteContention", "service", "${AWS::StackName}"],
              ["Tollgate", "SettlementsDeferred", "service", "${AWS::StackName}"],
              ["Tollgate", "SettlementsLost", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Messages waiting", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeadLetterQueue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${WebhookQueue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${ErasureQueue.QueueName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Stream lag (ms)", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["AWS/Lambda", "IteratorAge", "FunctionName", "${BackgroundTally}"],
              ["AWS/Lambda", "IteratorAge", "FunctionName", "${BackgroundDispatch}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Lambda, whole account", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
              ["AWS/Lambda", "ConcurrentExecutions"],
              ["AWS/Lambda", "Throttles", {"stat": "Sum"}]]}}
        ]}

Outputs:
  ApiUrl:
    Description: The gateway. OpenAI SDKs take this with /v1 added.
    Value: !Sub "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/prod"
  DomainTarget:
    Condition: HasDomain
    Description: Point your custom domain's CNAME or alias record here.
    Value: !GetAtt ApiDomain.RegionalDomainName
  TableName:
    Value: *table-name
  VaultKeyArn:
    Value: *key
  AlarmTopicArn:
    Value: !Ref AlarmTopic
  DeadLetterQueueUrl:
    Value: !Ref DeadLetterQueue
  DashboardName:
    Value: !Ref Dashboard
  FunctionLogGroup:
    Value: !Ref FunctionLogs
